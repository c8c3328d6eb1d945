import type { Body } from "../body.js";
import { isRecord, textOf } from "../parameters.js";
import { Refusal } from "../refusal.js";

/** The kind of query that a method answers. Its parameter is that name with `_id`. */
const KINDS = new Map([
  ["answercallbackquery", "callback_query"],
  ["answerinlinequery", "inline_query"],
  ["answershippingquery", "shipping_query"],
  ["answerprecheckoutquery", "pre_checkout_query"],
  ["answerwebappquery", "web_app_query"],
  ["answerguestquery", "guest_query"],
]);

/** Refuses a second answer to one query. */
export class Queries {
  readonly #answered = new Set<string>();
  /** The id of the update that last brought each query. */
  readonly #broughtBy = new Map<string, unknown>();

  /** A test may give one id to several queries. Only the same update, delivered again, holds the same query. */
  pushed(update: Body): void {
    for (const kind of KINDS.values()) {
      const query = update[kind];
      if (!isRecord(query)) continue;
      const key = `${kind} ${textOf(query.id)}`;
      if (this.#broughtBy.get(key) !== update.update_id) this.#answered.delete(key);
      this.#broughtBy.set(key, update.update_id);
    }
  }

  check(method: string, body: Body): void {
    const key = keyOf(method, body);
    if (key === undefined || !this.#answered.has(key)) return;
    throw new Refusal(
      "Query is too old and response timeout expired or query ID is invalid",
      "The bot has answered this query already.",
    );
  }

  succeeded(method: string, body: Body): void {
    const key = keyOf(method, body);
    if (key !== undefined) this.#answered.add(key);
  }
}

function keyOf(method: string, body: Body): string | undefined {
  const kind = KINDS.get(method.toLowerCase());
  return kind && `${kind} ${textOf(body[`${kind}_id`])}`;
}
