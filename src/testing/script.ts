import { inspect } from "node:util";
import { describeValue } from "../options/check.js";
import { printable } from "../util/text.js";
import type { Call } from "./contract.js";
import type { Refusal } from "./refusal.js";
import type { Reply, ReplyFunction } from "./replies.js";

/** What a stub or an expectation answers, and to which method. A catch-all has no method. */
export interface Rule {
  readonly method: string | undefined;
  readonly reply: Reply | undefined;
}

interface Expectation extends Rule {
  readonly times: number;
  used: number;
}

/** The stubs and expectations of one server, and what went against them. */
export class Script {
  readonly #expectations: Expectation[] = [];
  readonly #stubs = new Map<string | undefined, Rule>();
  readonly #unexpected: Call[] = [];
  readonly #refused: { call: Call; refusal: Refusal }[] = [];
  readonly #failures: { method: string; error: unknown }[] = [];

  /** The methods whose reply function is still running for an expectation, by its promise. */
  readonly #answering = new Map<Promise<unknown>, string>();

  /** Takes `([method], [reply])`. */
  stub(args: unknown[]): void {
    const [method, [reply]] = splitMethod(args);
    this.#stubs.set(method?.toLowerCase(), toRule("stub()", method, reply));
  }

  /** Takes `([method], [times], [reply])`. After a method, a lone number is a count, not a result. */
  expect(args: unknown[]): void {
    const [method, rest] = splitMethod(args);
    const [times, reply] = typeof rest[0] === "number" ? [rest[0], rest[1]] : [1, rest[0]];
    if (!Number.isInteger(times) || times < 1) {
      throw new TypeError(`expect(): the count must be a whole number from 1 up, not ${times}.`);
    }
    this.#expectations.push({ ...toRule("expect()", method, reply), times, used: 0 });
  }

  /** The rule for a call, used up by one if it is an expectation. */
  take(method: string, catchAll: boolean): Rule | undefined {
    const scopes = catchAll ? [method, undefined] : [method];
    for (const scope of scopes) {
      const expectation = this.#expectations.find(
        (rule) => rule.used < rule.times && sameMethod(rule.method, scope),
      );
      if (expectation === undefined) continue;
      expectation.used++;
      const { reply } = expectation;
      return typeof reply === "function"
        ? { method, reply: this.#followed(reply as ReplyFunction) }
        : expectation;
    }
    return scopes.map((scope) => this.#stubs.get(scope?.toLowerCase())).find(Boolean);
  }

  /** An expectation is met only once its assertions have run. */
  #followed(reply: ReplyFunction): ReplyFunction {
    return async (body, method) => {
      const answer = Promise.resolve(reply(body, method));
      this.#answering.set(answer, method);
      return answer.finally(() => this.#answering.delete(answer));
    };
  }

  noteUnexpected(call: Call): void {
    this.#unexpected.push(call);
  }

  noteRefused(call: Call, refusal: Refusal): void {
    this.#refused.push({ call, refusal });
  }

  noteFailure(method: string, error: unknown): void {
    this.#failures.push({ method, error });
  }

  verify(): void {
    const unmet = this.#expectations.filter(({ used, times }) => used < times);
    const problems = [
      ...this.#failures.map(({ method, error }) => `The reply to ${method} failed: ${messageOf(error)}`),
      ...this.#refused.map(({ call, refusal }) => describeRefusal(call, refusal)),
      ...this.#unexpected.map(({ method, body }) => `No stub matched ${method} ${brief(body)}`),
      ...Array.from(this.#answering.values(), (method) => `The expected reply to ${method} is still running`),
      ...unmet.map(({ method = "any method", times, used }) => {
        return `Expected ${times} ${times === 1 ? "call" : "calls"} of ${method}, but got ${used}`;
      }),
    ];
    if (problems.length === 0) return;
    const list = problems.map((problem) => `\n- ${problem}`).join("");
    // As the cause, a failed assertion keeps its diff and its line.
    const [first] = this.#failures;
    throw new Error(
      `The bot's calls to Telegram were not as expected:${list}`,
      first && { cause: first.error },
    );
  }
}

/** Telegram ignores the case of a method, and node-telegram-bot-api writes `setWebHook`. */
export function sameMethod(a: string | undefined, b: string | undefined): boolean {
  return a?.toLowerCase() === b?.toLowerCase();
}

function splitMethod(args: unknown[]): [string | undefined, unknown[]] {
  return typeof args[0] === "string" ? [args[0], args.slice(1)] : [undefined, args];
}

function toRule(caller: string, method: string | undefined, reply: unknown): Rule {
  if (method !== undefined && !/^[a-z]+$/i.test(method)) {
    throw new TypeError(`${caller}: expected a method such as "sendMessage", not ${describeValue(method)}.`);
  }
  if (method === undefined && reply !== undefined && typeof reply !== "function") {
    throw new TypeError(`${caller}: without a method it takes a function, not ${describeValue(reply)}.`);
  }
  return { method, reply: reply as Reply | undefined };
}

function describeRefusal({ method, body }: Call, { reply, hint }: Refusal): string {
  const lines = [`Telegram would refuse ${method}: ${reply.description}`, hint, `The call: ${brief(body)}`];
  // The server's words and the hint may quote the bot's text.
  return lines.flatMap((line) => (line ? printable(line) : [])).join("\n  ");
}

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : brief(error);
}

/** A value on one line, with its control characters escaped. */
export function brief(value: unknown): string {
  return inspect(value, { breakLength: Infinity, compact: true, maxStringLength: 200, maxArrayLength: 10 });
}
