import { performance } from "node:perf_hooks";
import { describeValue } from "../options/check.js";
import type { Body } from "./body.js";
import type { Call } from "./contract.js";
import { isRecord, recordOf, textOf } from "./parameters.js";
import { Refusal } from "./refusal.js";

/** Bound now, so that a test which moves the bot's clock expires nothing. */
const now = performance.now.bind(performance);
const KEPT = 10_000;

/**
 * For each kind of update that holds a query: the field with its id, the parameter that answers it, and the seconds
 * that a bot has. The manual gives the 10 s and bots have measured the 15. The rest is how long the server keeps the update.
 */
const KINDS = [
  ["pre_checkout_query", "id", "pre_checkout_query_id", 10],
  ["chat_join_request", "query_id", "chat_join_request_query_id", 10],
  ["callback_query", "id", "callback_query_id", 15],
  ["inline_query", "id", "inline_query_id", 30],
  ["shipping_query", "id", "shipping_query_id", 150],
  ["guest_message", "guest_query_id", "guest_query_id", 86_400],
] as const;

interface Query {
  /** The id of the update that brought it. */
  updateId?: unknown;
  deadline: number;
  answer?: Body;
}

const tooOld = (hint: string): Refusal =>
  new Refusal("Query is too old and response timeout expired or query ID is invalid", hint);

/** Knows which queries have been answered, and which can no longer be. */
export class Queries {
  readonly #byKey = new Map<string, Query>();

  /** A test may give one id to several queries. Only the same update, delivered again, holds the same query. */
  pushed(update: Body): Query | undefined {
    const found = KINDS.find(([kind, field]) => recordOf(update[kind])[field] !== undefined);
    if (!found) return undefined;
    const [kind, field, parameter, seconds] = found;
    const key = `${parameter} ${textOf(recordOf(update[kind])[field])}`;
    const known = this.#byKey.get(key);
    const isSame = known && (known.updateId ?? update.update_id) === update.update_id;
    const query = isSame ? known : { deadline: now() + seconds * 1000 };
    return this.#keep(key, Object.assign(query, { updateId: update.update_id }));
  }

  /** Without an update, it expires every query so far. */
  expire(update?: unknown): void {
    const queries = update === undefined ? this.#byKey.values() : [isRecord(update) && this.pushed(update)];
    for (const query of queries) {
      if (query) query.deadline = -Infinity;
      else
        throw new TypeError(`expireQuery(): expected an update with a query, not ${describeValue(update)}.`);
    }
  }

  /** The answer that Telegram took, or `null` if it is too late for one. */
  answerTo(kind: string, id: string): Body | null | undefined {
    const query = this.#byKey.get(`${kind}_id ${id}`);
    return query?.answer ?? (query && now() > query.deadline ? null : undefined);
  }

  /** Only strict mode minds a second answer. */
  refusalOf(call: Call, strict: boolean): Refusal | undefined {
    const query = this.#byKey.get(keyOf(call) ?? "");
    if (strict && query?.answer) return tooOld("The bot has answered this query already.");
    return query && now() > query.deadline ? tooOld("The query had expired.") : undefined;
  }

  succeeded(call: Call): void {
    const key = keyOf(call);
    if (key) this.#keep(key, { deadline: Infinity, ...this.#byKey.get(key), answer: call.body });
  }

  #keep(key: string, query: Query): Query {
    this.#byKey.set(key, query);
    if (this.#byKey.size > KEPT) this.#byKey.delete(this.#byKey.keys().next().value ?? "");
    return query;
  }
}

function keyOf({ method, body }: Call): string | undefined {
  const field =
    /^(?:answer|sendChatJoinRequest)/i.test(method) &&
    Object.keys(body).find((name) => name.endsWith("_query_id"));
  return field ? `${field} ${textOf(body[field])}` : undefined;
}
