import { setTimeout as sleep } from "node:timers/promises";
import type { ApiReply } from "../telegram/reply.js";
import { isObject } from "../util/values.js";
import type { Call } from "./contract.js";
import type { BuiltIn } from "./delivery.js";
import { plausibleResult } from "./plausible.js";
import { Fault, telegramError, toEnvelope } from "./replies.js";
import type { Script } from "./script.js";
import type { BotUser } from "./update-types.js";

/** Works out the answer to each call, from the test's script and the methods that work without one. */
export class Answers {
  readonly #script: Script;
  readonly #me: BotUser;
  readonly #builtIns: Map<string, BuiltIn>;

  constructor(script: Script, me: BotUser, builtIns: Record<string, BuiltIn>) {
    this.#script = script;
    this.#me = me;
    const all = Object.entries<BuiltIn>({ ...builtIns, getMe: () => me });
    this.#builtIns = new Map(all.map(([method, builtIn]) => [method.toLowerCase(), builtIn]));
  }

  /** `gone` aborts when the bot hangs up. It never rejects. */
  async to(call: Call, gone: AbortSignal): Promise<ApiReply | Fault> {
    const builtIn = this.#builtIns.get(call.method.toLowerCase());
    const rule = this.#script.take(call.method, builtIn === undefined);
    if (rule === undefined && builtIn === undefined) {
      this.#script.noteUnexpected(call);
      return telegramError(400, `Bad Request: no stub matched ${call.method}`);
    }
    try {
      const reply = await resolve(rule?.reply, call, gone);
      if (reply instanceof Fault) return reply;
      if (reply !== undefined) return toEnvelope(reply);
      return toEnvelope(builtIn ? await builtIn(call.body, gone) : this.#guess(call));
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

  #guess({ method, body }: Call): unknown {
    const result = plausibleResult(method, body, this.#me);
    if (result !== undefined) return result;
    throw new Error(`its result cannot be guessed. Give one: telegram.stub("${method}", result)`);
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
