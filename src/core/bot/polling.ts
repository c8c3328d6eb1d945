import { holdTime, type Poll, readPoll } from "../../telegram/parameters.js";
import { isObject } from "../../util/values.js";
import { PASSING } from "../events/blame.js";
import { sameFailure } from "../events/failed-requests.js";
import type { Thrown } from "../events/publish.js";
import { createSpan, type Span } from "../events/span.js";
import { endSafely, runTask } from "../events/task.js";
import type { BotState } from "./bot-state.js";
import { type ApiCall, type RequestOutcome, traceRequest } from "./request.js";
import { Watchdog } from "./watchdog.js";

/** One fetch and its dispatch. */
export interface Cycle {
  readonly span: Span<"polling"> | undefined;
  /** When Telegram answered, on the monotonic clock. */
  answeredAt?: number;
}

interface OpenCycle extends Cycle {
  readonly call: ApiCall;
  readonly poll: Poll;
  ended: boolean;
}

const cycles = new WeakMap<object, Cycle>();

/** The cycle that fetched this very update object. */
export function cycleOf(update: unknown): Cycle | undefined {
  return isObject(update) ? cycles.get(update) : undefined;
}

/** Stands for a refused poll in `polling.exception`, where the client returned the refusal as a value. */
class PollRefusal extends Error {
  override name = "TelegramError";
  readonly error_code: number | undefined;

  constructor(code: number | undefined, description: string) {
    super(`getUpdates was refused (${code ?? "no code"}: ${description})`);
    this.error_code = code;
  }
}

/** Turns the `getUpdates` attempts of one run into polling spans and signs of life. */
export class Poller {
  readonly #state: BotState;
  readonly #awaitsDispatch: boolean;
  readonly #watchdog: Watchdog;
  #fetching: OpenCycle | undefined;
  #dispatching: OpenCycle | undefined;
  #lastAnswered: Poll | undefined;
  #stopped = false;

  constructor(state: BotState, awaitsDispatch: boolean) {
    this.#state = state;
    this.#awaitsDispatch = awaitsDispatch;
    this.#watchdog = new Watchdog(state);
  }

  /** The cycle whose updates the framework is handling now. */
  get dispatching(): Cycle | undefined {
    return this.#dispatching;
  }

  poll<T>(call: ApiCall, send: () => T): T {
    // A framework that waits for its handlers asks again the moment that they are done.
    if (this.#dispatching) this.#watchdog.succeeded();
    this.#end(this.#dispatching);

    const poll = readPoll(call.payload, performance.now());
    const cycle: OpenCycle = { span: createSpan("polling", this.#state), call, poll, ended: false };
    this.#fetching = cycle;
    this.#watchdog.polling(holdTime(poll, this.#lastAnswered));
    let answer: [RequestOutcome, Thrown | undefined] | undefined;
    const parent = {
      event: cycle.span?.event,
      stopped: () => this.#stopped,
      classified: (outcome: RequestOutcome, thrown: Thrown | undefined) => {
        answer = [outcome, thrown];
      },
    };
    // The cycle ends here, outside any context that a subscriber has put round the request.
    return runTask(
      () => traceRequest(this.#state, call, parent, send),
      () => answer && this.#fetched(cycle, ...answer),
      cycle.span,
    );
  }

  stop(): void {
    this.#stopped = true;
    this.#watchdog.stop();
    this.#end(this.#fetching);
    this.#end(this.#dispatching);
  }

  #fetched(cycle: OpenCycle, outcome: RequestOutcome, thrown: Thrown | undefined): void {
    const updates = outcome.kind === "ok" && Array.isArray(outcome.result) ? outcome.result : [];
    cycle.answeredAt = performance.now();
    for (const update of updates) if (isObject(update)) cycles.set(update, cycle);
    if (cycle.ended || this.#stopped) {
      this.#end(cycle);
      return;
    }

    this.#state.checks.each("polled", (check) => check.polled(updates));
    const { span } = cycle;
    if (span) span.event.updatesCount = updates.length;
    if (outcome.kind === "ok") {
      this.#lastAnswered = cycle.poll;
      this.#state.lastPollSuccess = Date.now();
      this.#watchdog.succeeded();
      this.#state.reception.pollAnswered();
    } else if (outcome.kind !== "cancelled") {
      cycle.ended = true;
      if (span) failCycle(span, cycle.call, outcome, thrown);
      this.#watchdog.failed(outcome);
    }

    if (this.#awaitsDispatch && updates.length > 0 && !this.#stopped) {
      this.#end(this.#dispatching);
      this.#dispatching = cycle;
    } else {
      this.#end(cycle);
    }
  }

  #end(cycle: OpenCycle | undefined): void {
    if (cycle === this.#dispatching) this.#dispatching = undefined;
    if (cycle === undefined || cycle.ended) return;
    cycle.ended = true;
    const { span } = cycle;
    if (span === undefined) return;
    endSafely(() => {
      span.event.updatesCount ??= 0;
      span.finish();
    });
  }
}

function failCycle(
  span: Span<"polling">,
  call: ApiCall,
  outcome: Extract<RequestOutcome, { reason: unknown }>,
  thrown: Thrown | undefined,
): void {
  span.event.reason = outcome.reason;
  if (outcome.kind === "broken") {
    if (outcome.networkError) span.event.networkError = outcome.networkError;
    span.fail(outcome.error, PASSING);
    return;
  }
  const error = thrown ? thrown.error : new PollRefusal(outcome.code, outcome.description);
  sameFailure(error, call);
  span.fail(error, { origin: true, culprit: false });
}
