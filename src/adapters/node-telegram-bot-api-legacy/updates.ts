import { type BotPublisher, noNext, runStep, type UpdateState } from "../../core/adapter-api.js";
import { guardedCall } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { isObject } from "../../util/values.js";
import { nameIn } from "../shared/steps.js";
import { type ListenerOutcome, listenerOutcome } from "./listener-outcome.js";
import { type Dispatch, instrumentListeners } from "./listeners.js";
import type { Polling } from "./polling.js";
import type { Bot } from "./types.js";

/** `processUpdate` calls the listeners and returns at once. The update lasts until they have all settled. */
export function instrumentUpdates(bot: Bot, publisher: BotPublisher, polling: Polling): void {
  /** Set while the framework's own code dispatches, and not while a listener runs. */
  let dispatching: Dispatch | undefined;
  let hasHadUpdate = false;
  const seesAll = instrumentListeners(bot, publisher, {
    dispatch: () => dispatching,
    hasHadUpdate: () => hasHadUpdate,
  });

  const within = <T>(dispatch: Dispatch | undefined, work: () => T): T => {
    const outer = dispatching;
    dispatching = dispatch;
    try {
      return work();
    } finally {
      dispatching = outer;
    }
  };

  const dispatcher =
    (update: UpdateState, settling: Promise<unknown>[], errors: unknown[]): Dispatch =>
    (step, listener, call) =>
      within(undefined, () =>
        guardedCall(call, (tracked) => {
          let outcome: ListenerOutcome | undefined;
          const ended = runStep(update, nameIn(update, step), noNext, () => {
            outcome = listenerOutcome(listener, tracked);
            return outcome.mirror;
          });
          if (ended) settling.push(ended.catch((error: unknown) => errors.push(error)));
          return outcome?.returned;
        }),
      );

  patch(bot, "processUpdate", (processUpdate) => (raw, ...rest) => {
    hasHadUpdate = true;
    const settling: Promise<unknown>[] = [];
    const errors: unknown[] = [];
    let result: unknown;
    let threw = false;

    const work = (update: UpdateState): Promise<void> | undefined => {
      try {
        result = within(dispatcher(update, settling, errors), () => processUpdate.call(bot, raw, ...rest));
      } catch (error) {
        threw = true;
        errors.push(error);
      }
      if (seesAll) update.passedThrough();
      const end = (): undefined => {
        if (errors.length > 0) update.fail(errors[0]);
      };
      return settling.length === 0 ? end() : Promise.all(settling).then(end);
    };
    // What a listener gets is the one object in the update.
    const context = isObject(raw) ? Object.values(raw).find(isObject) : undefined;
    publisher.runUpdate(raw, work, { context, via: polling.isDispatching(raw) ? "polling" : undefined });
    if (threw) throw errors[0];
    return result;
  });
}
