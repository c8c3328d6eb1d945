import { types } from "node:util";
import { asLastWords, crash, holdCrash, pauseUntilExit } from "../util/host/crash.js";
import { asExitHook, firstOnExit, firstOnIdle } from "../util/host/exit.js";
import { fateOfUncaught, onUncaught, watchListeners } from "../util/host/uncaught.js";
import { common } from "../util/shared.js";
import { bots } from "./bot/registry.js";
import { beforeFlush } from "./events/flush.js";
import { LastFlush } from "./events/last-flush.js";
import { endSafely } from "./events/task.js";
import { warnAloud } from "./events/warn.js";
import { settleWaits } from "./replies/wait.js";
import { publishUncaught, type Uncaught, Undecided } from "./undecided.js";
import { contextOfError, currentContext } from "./update/context.js";
import { soleBot } from "./update/stray-errors.js";

// The end of a process: one `crash` event if an uncaught error causes it, and then time for subscribers to send.

const undecided = new Undecided();
const lastFlush = new LastFlush((message) => warnAloud(soleBot(), "not_sent", message));

// One watch for all copies of the package. A throw from it would change the exit code.
common("endingWatch", () => {
  onUncaught((thrown, wasRejection) => endSafely(() => noteException(thrown, wasRejection)));
  watchListeners({
    rejected: (reason, promise) => endSafely(() => noteRejection(reason, promise)),
    listenerThrew: () => endSafely(noteListenerThrew),
  });
  beforeFlush(() => {
    undecided.tellAll();
    settleWaits("flush");
  });
  firstOnIdle(() => endSafely(noteIdle));
  firstOnExit(() => endSafely(noteExit));
});

/** The preload also reaches npm and compilers, whose errors are no bot's. */
function hasBot(): boolean {
  return crash.expectsBot === true || bots().length > 0;
}

function noteException(thrown: unknown, wasRejection: boolean): void {
  if (crash.begun) return;
  const rejection = undecided.withdrawRejection(thrown, wasRejection);
  // Node runs its listeners in the async context of the code that threw or rejected.
  const uncaught = { thrown, where: rejection?.where ?? currentContext(), isRejection: false };
  const fate = fateOfUncaught();
  if (fate === "handled") {
    if (hasBot()) undecided.add(uncaught);
    return;
  }
  crash.sending = asLastWords(() => {
    announce(uncaught);
    return fate === "fatal" ? lastFlush.beforeDeath() : lastFlush.whileRunning();
  });
  if (crash.sending === undefined) return;
  if (fate === "fatal") holdCrash(thrown, crash.sending);
  else pauseUntilExit(crash.sending);
}

function noteRejection(thrown: unknown, promise: unknown): void {
  if (crash.begun || !hasBot()) return;
  // Bluebird tells of many rejections from one timer, whose async context is that of the first.
  const where = types.isPromise(promise) ? currentContext() : contextOfError(thrown);
  undecided.add({ thrown, where, isRejection: true });
}

function noteIdle(): void {
  decide(hasFailingCode());
  settleWaits("idle");
  lastFlush.whenIdle();
}

function noteExit(): void {
  // A listener that exits at once has ended the process for that error. In pm2's cluster mode, its code is 0.
  const hasCrashed = decide(crash.deciding || hasFailingCode());
  settleWaits("exit");
  lastFlush.atExit(hasCrashed);
}

function noteListenerThrew(): void {
  // The program may emit the event itself, and catch what its listener throws.
  if (crash.deciding) asExitHook(() => lastFlush.atExit(decide(true)));
}

function hasFailingCode(): boolean {
  return Number(process.exitCode ?? 0) !== 0;
}

/** Settles the fate of the errors that listeners have taken, as the process ends. True if one is a crash. */
function decide(isFailing: boolean): boolean {
  const cause = !crash.begun && isFailing ? undecided.takeCause() : undefined;
  if (cause) announce(cause);
  else undecided.tellAll();
  return cause !== undefined;
}

function announce(uncaught: Uncaught): void {
  undecided.tellAll();
  crash.begun = true;
  if (hasBot()) publishUncaught("crash", uncaught);
  settleWaits("exit");
}
