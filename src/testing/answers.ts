import { setTimeout as sleep } from "node:timers/promises";
import type { ApiReply } from "../telegram/reply.js";
import { isObject, read } from "../util/values.js";
import type { Body } from "./body.js";
import type { Call } from "./contract.js";
import type { BuiltIn } from "./delivery/delivery.js";
import { Queries } from "./queries.js";
import { Fault, telegramError, toEnvelope } from "./replies.js";
import { Messages } from "./results/messages.js";
import { PlausibleResults } from "./results/plausible.js";
import type { Script } from "./script.js";
import type { StrictMode } from "./strict/strict-mode.js";
import type { BotUser } from "./update-types.js";

/** Works out the answer to each call, from the test's script and the methods that work without one. */
export class Answers {
  readonly messages = new Messages();
  readonly queries = new Queries();
  readonly #script: Script;
  readonly #strict: StrictMode | undefined;
  readonly #plausible: PlausibleResults;
  readonly #builtIns: Map<string, BuiltIn>;

  constructor(
    script: Script,
    me: BotUser,
    builtIns: Record<string, BuiltIn>,
    strict: StrictMode | undefined,
  ) {
    this.#script = script;
    this.#strict = strict;
    this.#plausible = new PlausibleResults(me, this.messages);
    const all = Object.entries<BuiltIn>({ ...builtIns, getMe: () => me });
    this.#builtIns = new Map(all.map(([method, builtIn]) => [method.toLowerCase(), builtIn]));
  }

  /** Later answers may depend on an update. */
  pushed(update: Body): void {
    this.messages.pushed(update);
    this.queries.pushed(update);
    this.#strict?.pushed(update);
  }

  /** `gone` aborts when the bot hangs up. It never rejects. */
  async to(call: Call, gone: AbortSignal): Promise<ApiReply | Fault> {
    const builtIn = this.#builtIns.get(call.method.toLowerCase());
    const rule = this.#script.take(call.method, builtIn === undefined);
    try {
      if (rule === undefined && builtIn === undefined) {
        this.#script.noteUnexpected(call);
        return this.#refuse(call) ?? telegramError(400, `Bad Request: no stub matched ${call.method}`);
      }
      const reply = await resolve(rule?.reply, call, gone);
      // Only a 400 says that the test expects a bad call. Any other reply would hide one.
      const refusal = read(reply, "error_code") === 400 ? undefined : this.#refuse(call);
      if (refusal) return refusal;
      if (reply instanceof Fault) return reply;
      if (reply === undefined && builtIn) return toEnvelope(await builtIn(call.body, gone));

      // Nothing is awaited between the check and here, so of two equal calls at once only one gets through.
      const answer = toEnvelope(reply === undefined ? this.#plausible.of(call.method, call.body) : reply);
      if (answer.ok) {
        this.#plausible.remember(call, answer.result);
        this.queries.succeeded(call);
        this.#strict?.succeeded(call, answer.result);
      }
      return answer;
    } catch (error) {
      return this.failed(call.method, error);
    }
  }

  /** A start-up that is refused may be the point of a test. A message that goes astray never is. */
  toWrongToken(method: string): ApiReply {
    if (!this.#builtIns.has(method.toLowerCase())) {
      this.#script.noteFailure(method, new Error("the call came with another token than telegram.token"));
    }
    return telegramError(401, "Unauthorized");
  }

  /** Keeps `error` for `verify`, and gives the bot a refusal that no framework retries. */
  failed(method: string, error: unknown): ApiReply {
    this.#script.noteFailure(method, error);
    return telegramError(400, `Bad Request: the fake could not answer ${method}; verify() says why`);
  }

  #refuse(call: Call): ApiReply | undefined {
    const strict = this.#strict !== undefined;
    const refusal = this.#strict?.refusalOf(call) ?? this.queries.refusalOf(call, strict);
    if (refusal && strict) this.#script.noteRefused(call, refusal);
    return refusal?.reply;
  }
}

/** Runs reply functions and sits out delays, until a plain reply is left. */
async function resolve(reply: unknown, call: Call, gone: AbortSignal): Promise<unknown> {
  if (typeof reply === "function") return resolve(await reply(call.body, call.method), call, gone);
  // What `(body) => expect(body.text).toBe("hi")` returns in Vitest and Chai, which is meant as no reply.
  if (isObject(reply) && "__flags" in reply) return undefined;
  if (!(reply instanceof Fault && reply.mishap.kind === "delay")) return reply;
  const waited = await sleep(reply.mishap.ms, true, { signal: gone }).catch(() => false);
  return waited ? resolve(reply.mishap.reply, call, gone) : reply;
}
