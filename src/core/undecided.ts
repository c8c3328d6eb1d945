import { reasonOf } from "../telegram/error-code.js";
import { routineReasons } from "../telegram/reasons.js";
import { crash } from "../util/host/crash.js";
import { startTimer, type Timer } from "../util/host/timers.js";
import { quotedRejection } from "../util/host/uncaught.js";
import { limits } from "../util/limits.js";
import { unwrapped } from "../util/wrapped-errors.js";
import { blameOnce } from "./events/blame.js";
import { endSafely } from "./events/task.js";
import type { UpdateContext } from "./update/context.js";
import { publishStrayError } from "./update/stray-errors.js";

/** An error that nothing caught, and the update whose work it came from. */
export interface Uncaught {
  readonly thrown: unknown;
  readonly where: UpdateContext | undefined;
  readonly isRejection: boolean;
}

interface Entry extends Uncaught {
  timer?: Timer;
  told?: boolean;
}

export function publishUncaught(name: "crash" | "error.unhandled", { thrown, where }: Uncaught): void {
  const error = unwrapped(thrown);
  // A user who has blocked the bot is no fault, unless the process dies of it.
  const isRoutine = name === "error.unhandled" && routineReasons.includes(reasonOf(error));
  const culprit = !isRoutine && blameOnce(quotedRejection(thrown) ?? thrown).culprit;
  publishStrayError(name, error, culprit, where);
}

/**
 * The uncaught errors that somebody else's listener has taken. Nothing tells whether that listener will end
 * the process, so each becomes `error.unhandled` once the process has outlived it, and stays a suspect a
 * while longer.
 */
export class Undecided {
  /** Oldest first. */
  readonly #entries = new Set<Entry>();
  #latest: Entry | undefined;

  /** Call it just before the listeners run. */
  add(uncaught: Uncaught): void {
    // Under `--unhandled-rejections=strict`, a rejection comes as an exception first.
    if (crash.deciding && this.#latest?.isRejection === false && this.#latest.thrown === uncaught.thrown)
      return;
    const entry: Entry = { ...uncaught };
    entry.timer = startTimer(limits.survivedAfter, () => this.#tell(entry));
    this.#entries.add(entry);
    this.#latest = entry;
    crash.untold = (crash.untold ?? 0) + 1;
    if (!crash.deciding) queueMicrotask(() => Object.assign(crash, { deciding: false }));
    crash.deciding = true;
    const [oldest] = this.#entries;
    if (oldest && this.#entries.size > limits.undecidedErrors) {
      this.#tell(oldest);
      this.#drop(oldest);
    }
  }

  /** Takes back the latest rejection if Node, or a listener that threw it, has made an exception of it. */
  withdrawRejection(exception: unknown, byNode: boolean): Uncaught | undefined {
    const latest = this.#latest;
    if (!latest?.isRejection || latest.told) return undefined;
    if (byNode ? !crash.deciding : latest.thrown !== exception) return undefined;
    this.#drop(latest);
    return latest;
  }

  /** Takes out the likeliest cause of a failing exit. A shutdown after an exception brings rejections of its own. */
  takeCause(): Uncaught | undefined {
    const all = [...this.#entries];
    const cause =
      (crash.deciding ? this.#latest : undefined) ?? all.find((one) => !one.isRejection) ?? all[0];
    if (cause) this.#drop(cause);
    return cause;
  }

  /** Publishes those that still wait, since there may be no later chance. */
  tellAll(): void {
    for (const entry of this.#entries) this.#tell(entry);
  }

  #tell(entry: Entry): void {
    if (entry.told) return;
    this.#stopWaiting(entry);
    entry.timer = startTimer(limits.crashWithin - limits.survivedAfter, () => this.#drop(entry));
    endSafely(() => publishUncaught("error.unhandled", entry));
  }

  #stopWaiting(entry: Entry): void {
    if (!entry.told) crash.untold = (crash.untold ?? 1) - 1;
    entry.told = true;
    entry.timer?.cancel();
  }

  #drop(entry: Entry): void {
    this.#stopWaiting(entry);
    this.#entries.delete(entry);
    if (this.#latest === entry) this.#latest = undefined;
  }
}
