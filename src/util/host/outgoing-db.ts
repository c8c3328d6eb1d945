import type { AsyncLocalStorage } from "node:async_hooks";
import { tracingChannel } from "node:diagnostics_channel";
import { asString, read } from "../values.js";
import type { CallListener, CallWatcher } from "./outgoing.js";

/** A statement is named by its first word, and only by one of these, so that nothing else of it is kept. */
const SQL_COMMAND =
  /^[\s(]{0,200}(select|insert|update|delete|replace|merge|with|call|begin|start|commit|rollback|savepoint|create|alter|drop|truncate|set|show|copy)\b/i;

const redisCommand = (context: unknown): string =>
  /^[a-z][a-z_.]{0,31}$/i.exec(asString(read(context, "command")) ?? "")?.[0].toUpperCase() ?? "OTHER";

const sqlCommand = (context: unknown): string =>
  SQL_COMMAND.exec(asString(read(context, "query")) ?? "")?.[1]?.toUpperCase() ?? "OTHER";

/** node-redis publishes the commands of a pipeline one by one, and those of a transaction not at all. */
const transaction = (context: unknown): string | undefined =>
  read(context, "batchMode") === "MULTI" ? "MULTI" : undefined;

type Channel = readonly [channel: string, system: string, nameOf: (context: unknown) => string | undefined];

/** The TracingChannels of database clients. test/integration/databases.test.ts runs each against its server. */
export const HARMLESS_CHANNELS: readonly Channel[] = [
  ["node-redis:command", "redis", redisCommand],
  ["node-redis:batch", "redis", transaction],
  ["postgres:query", "postgres", sqlCommand],
];

/**
 * While any part of its channel is heard, ioredis catches the promise that it returns, and mysql2 listens for a
 * query's `error`. An error that the bot leaves unhandled then no longer ends the process, and a listener cannot
 * tell which errors those are.
 */
export const SWALLOWING_CHANNELS: readonly Channel[] = [
  ["ioredis:command", "redis", redisCommand],
  ["mysql2:query", "mysql", sqlCommand],
  ["mysql2:execute", "mysql", sqlCommand],
];

/** What to listen to, to follow each command on `channels`. */
export function databaseListeners(
  channels: readonly Channel[],
  listener: CallListener,
): Record<string, (context: unknown) => void> {
  const watchers = new WeakMap<object, CallWatcher>();
  const end = (context: unknown): void => watchers.get(context as object)?.ended(read(context, "error"));
  return Object.fromEntries(
    channels.flatMap(([channel, system, nameOf]) => {
      const start = (context: unknown): void => {
        const name = nameOf(context);
        const watcher = name === undefined ? undefined : listener({ kind: "db", name, system });
        if (watcher) watchers.set(context as object, watcher);
      };
      // A call that throws at once has an `error` and no `asyncStart`.
      return Object.entries({ start, error: end, asyncStart: end }).map(([step, hear]) => [
        `tracing:${channel}:${step}`,
        hear,
      ]);
    }),
  );
}

/** mysql2 calls back from its socket, or from whoever freed a connection, which may be another update. */
const CALLBACKS = ["mysql2:pool:connect", "mysql2:query", "mysql2:execute"];

/** Gives a client's callbacks the store that their call began with, until the returned function is called. */
export function carryIntoCallbacks(storage: AsyncLocalStorage<unknown>): () => void {
  const stores = new WeakMap<object, unknown>();
  const note = (context: unknown): void => void stores.set(context as object, storage.getStore());
  const channels = CALLBACKS.map((name) => tracingChannel<unknown, object>(name));
  for (const { start, asyncStart } of channels) {
    start.subscribe(note);
    asyncStart.bindStore(storage, (context) => stores.get(context));
  }
  return () => {
    for (const { start, asyncStart } of channels) {
      start.unsubscribe(note);
      asyncStart.unbindStore(storage);
    }
  };
}
