import { keepValue } from "../events/keep-value.js";
import type { Run } from "./lifecycle.js";

const publicRuns = new WeakMap<Run, Run>();

/** A run as a user of `createPublisher` holds it: `poll` returns the very value that `send` does. */
export function publicRun(run: Run): Run {
  const own: Run = publicRuns.get(run) ?? {
    method: run.method,
    get ended() {
      return run.ended;
    },
    get dispatching() {
      return run.dispatching;
    },
    ready: () => run.ready(),
    poll: (call, send) => keepValue(send, (sealed) => run.poll(call, sealed)),
    stop: () => run.stop(),
    fail: (error) => run.fail(error),
  };
  publicRuns.set(run, own);
  return own;
}
