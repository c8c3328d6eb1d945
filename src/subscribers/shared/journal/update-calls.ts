import { type Events, local, type StopOf, type Subscriber, updateOf } from "../../../core/public.js";
import { combine } from "../../../history/collect/combine.js";
import { Waits } from "../../../history/collect/waits.js";
import type { Fields } from "./line.js";

/** Milliseconds from which an update's line says where its time went. */
const SLOW = 1000;

/** What an update's line says of the calls that it made. */
export class UpdateCalls {
  readonly #waits = new Waits(updateOf);
  readonly #failed = local<number>("failed operations");

  get subscriber(): Subscriber {
    const onEnd = (event: Events["operation.stop"]): void => {
      const update = event.ok || event.kind === "custom" ? undefined : updateOf(event);
      if (update) this.#failed.set(update, (this.#failed.get(update) ?? 0) + 1);
    };
    return combine(this.#waits.subscriber, { "operation.stop": onEnd, "operation.exception": onEnd });
  }

  fieldsOf(update: StopOf<"update">): Fields | undefined {
    const failedOperations = this.#failed.get(update);
    const split = update.duration >= SLOW ? this.#waits.of(update) : undefined;
    if (split === undefined) return failedOperations === undefined ? undefined : { failedOperations };
    const { telegram, http, db, rest } = split;
    return { failedOperations, telegramTime: telegram, httpTime: http, dbTime: db, restTime: rest };
  }
}
