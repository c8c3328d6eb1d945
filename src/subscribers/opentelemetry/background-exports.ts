import { inBackground } from "../../util/host/background.js";
import { nextTurn } from "../../util/host/timers.js";
import { patch } from "../../util/patch.js";
import type { Sender } from "./exporters.js";

/** Private. Where a sender of spans, logs or metrics begins an export, and starts a timer for it. */
const BEGINNINGS = ["_flushOneBatch", "_exportOneBatch", "_runOnce"] as const;

type Beginnings = Record<(typeof BEGINNINGS)[number], (...args: unknown[]) => unknown>;

/** Keeps a sender's exports, with their timeouts and retries, from holding the process. */
export function exportInBackground(sender: Sender): void {
  const exporter = sender._exporter;
  const inFlight = new Set<Promise<void>>();
  patch(exporter, "export", (send) => (batch, done) => {
    let answer = (): void => {};
    const answered = new Promise<void>((resolve) => {
      answer = resolve;
    });
    send.call(exporter, batch, (result) => {
      answer();
      done(result);
    });
    inFlight.add(answered);
    void answered.then(() => inFlight.delete(answered));
  });

  /** A sender may return before its export has begun, or stop waiting before it has ended. */
  async function exported(begun: unknown): Promise<void> {
    await Promise.allSettled([begun]);
    await nextTurn();
    await Promise.all(inFlight);
  }

  for (const method of BEGINNINGS) {
    patch(sender as Sender & Beginnings, method, (begin) => (...args) => {
      let begun: unknown;
      void inBackground(() => {
        begun = begin.apply(sender, args);
        return exported(begun);
      }).catch(() => {});
      return begun;
    });
  }
}
