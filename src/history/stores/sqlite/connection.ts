import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { quietBuiltin } from "../../../util/host/builtin.js";
import type { Gate } from "./gate.js";

export interface Driver {
  readonly name: "node:sqlite" | "libsql" | "better-sqlite3";
  /** Where to load it from. */
  readonly path: string;
  /** On the store's own thread, what each call goes through. */
  readonly gate?: Gate;
}

export type Value = string | number | undefined;

/** What the three drivers have in common. */
interface Database {
  prepare(sql: string): Record<"run" | "get" | "all", (...values: unknown[]) => unknown>;
  exec(sql: string): void;
  close(): void;
}
type DatabaseClass = new (location: string, options?: object) => Database;

/** One connection, the same on every driver. */
export class Connection {
  readonly #database: Database;
  readonly #pass: <T>(call: () => T) => T;
  readonly #wantsList: boolean;
  readonly #statements = new Map<string, ReturnType<Database["prepare"]>>();

  /** With `readOnly`, it opens the file for reading, with those parameters of SQLite's URIs. */
  constructor(driver: Driver, file: string, readOnly?: readonly string[]) {
    this.#pass = (call) => (driver.gate ? driver.gate.pass(call) : call());
    this.#database = this.#pass(() => open(driver, file, readOnly));
    // It takes a lone null for a set of named values.
    this.#wantsList = driver.name === "libsql";
  }

  exec(sql: string): void {
    this.#pass(() => this.#database.exec(sql));
  }

  /** Gives the number of rows that it changed. */
  run(sql: string, ...values: Value[]): number {
    return Number((this.#call("run", sql, values) as { changes: number }).changes);
  }

  get<Row>(sql: string, ...values: Value[]): Row | undefined {
    return (this.#call("get", sql, values) ?? undefined) as Row | undefined;
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#call("all", sql, values) as Row[];
  }

  /** The values of a query whose column `data` is JSON. */
  parsed<Row>(sql: string, ...values: Value[]): Row[] {
    return this.all<{ data: string }>(sql, ...values).map(({ data }) => JSON.parse(data));
  }

  pragma(name: string): number {
    return Number(this.get<Record<string, number>>(`PRAGMA ${name}`)?.[name]);
  }

  close(): void {
    this.#statements.clear();
    this.#pass(() => this.#database.close());
  }

  #call(method: "run" | "get" | "all", sql: string, values: Value[]): unknown {
    const statement = this.#statements.get(sql) ?? this.#pass(() => this.#database.prepare(sql));
    // libsql ends the process over a value of any other type.
    const bound = values.map((one) => (typeof one === "string" || typeof one === "number" ? one : null));
    try {
      this.#statements.set(sql, statement);
      return this.#pass(() => (this.#wantsList ? statement[method](bound) : statement[method](...bound)));
    } catch (error) {
      // libsql would repeat the error at its next use.
      this.#statements.delete(sql);
      throw error;
    }
  }
}

function open({ name, path }: Driver, file: string, readOnly: readonly string[] | undefined): Database {
  const Class =
    name === "node:sqlite"
      ? (quietBuiltin(name) as { DatabaseSync: DatabaseClass }).DatabaseSync
      : (createRequire(path)(path) as DatabaseClass);
  if (readOnly === undefined) return new Class(file);
  const uri = `file:${pathToFileURL(file).pathname}?${["mode=ro", ...readOnly].join("&")}`;
  if (name === "libsql") return new Class(uri);
  const options = name === "node:sqlite" ? { readOnly: true } : { readonly: true };
  return new Class(readOnly.length > 0 ? uri : file, options);
}
