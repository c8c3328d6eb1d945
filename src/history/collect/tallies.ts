import { local, releaseOf, type SpanEvent, type Subscriber, type WarningEvent } from "../../core/public.js";
import { routineReasons } from "../../telegram/reasons.js";
import { hasFailed } from "../failure.js";
import { count, countDescription, emptyTally, type Rollup, type Series, slotOf } from "../rollup.js";
import { addTiming } from "../timings.js";
import { combine } from "./combine.js";
import { failureOfOperation, OperationNames } from "./operations.js";
import type { Ending } from "./updates.js";
import { outsideOperations, Waits } from "./waits.js";
import { WarningNames, wordsOf } from "./warnings.js";

/** Counts and times every update, step, call and operation, until the roll-ups are taken. */
export class Tallies {
  readonly #onNew: (count: number) => void;
  #rollups: Rollup[] = [];
  /** Those of the current slot, by bot and name. Two series seldom share a name. */
  #current = new Map<string, Map<string, Rollup[]>>();
  #slot = 0;
  /** A step that captures two errors has still failed once. */
  readonly #hasCaptured = local<true>("captured an error");
  readonly #waits = new Waits(({ parent }) => outsideOperations(parent));
  readonly #operationNames = new OperationNames();
  readonly #warningNames = new WarningNames();

  /** `onNew` is told how many roll-ups wait, each time that there is one more. */
  constructor(onNew: (count: number) => void) {
    this.#onNew = onNew;
  }

  get subscriber(): Subscriber {
    const countUpdate = (event: Ending<"update">): void => this.#countUpdate(event);
    const countStep = (event: Ending<"handler"> | Ending<"middleware">): void => this.#countStep(event);
    const countCall = (event: Ending<"request">): void => this.#countCall(event);
    const countOperation = (event: Ending<"operation">): void => this.#countOperation(event);
    return combine(this.#waits.subscriber, {
      "update.start": ({ bot, type }) => count(this.#tally(bot, "type", type), "count"),
      "update.stop": countUpdate,
      "update.exception": countUpdate,
      "handler.stop": countStep,
      "handler.exception": countStep,
      "middleware.stop": countStep,
      "middleware.exception": countStep,
      "request.stop": countCall,
      "request.exception": countCall,
      "operation.stop": countOperation,
      "operation.exception": countOperation,
      warning: (event) => this.#countWarning(event),
      "error.captured": ({ parent }) => {
        const step = outsideOperations(parent);
        if (step) this.#hasCaptured.set(step, true);
      },
      "query.unanswered": ({ bot, handler }) =>
        handler && count(this.#tally(bot, "handler", handler), "unanswered"),
    });
  }

  take(): Rollup[] {
    const taken = this.#rollups;
    this.#rollups = [];
    this.#current = new Map();
    return taken;
  }

  #countUpdate(event: Ending<"update">): void {
    const tally = this.#tally(event.bot, "update", "");
    count(tally, "count");
    if (hasFailed(event)) count(tally, "failures");
  }

  #countStep(event: Ending<"handler"> | Ending<"middleware">): void {
    const isHandler = "handler" in event;
    const tally = isHandler
      ? this.#tally(event.bot, "handler", event.handler)
      : this.#tally(event.bot, "middleware", event.middleware);
    count(tally, "count");
    if (event.site) tally.site = event.site;
    addTiming(tally.timings, event.selfDuration);
    if (event.culprit || this.#hasCaptured.get(event as SpanEvent)) count(tally, "failures");
    if (isHandler ? event.passed : event.halted) count(tally, "diverted");
    const split = this.#waits.of(event, event.selfDuration);
    if (split?.telegram) count(tally, "telegramTime", split.telegram);
    if (split?.http) count(tally, "httpTime", split.http);
    if (split?.db) count(tally, "dbTime", split.db);
  }

  #countOperation(event: Ending<"operation">): void {
    const tally = this.#tally(event.bot, "operation", this.#operationNames.of(event));
    count(tally, "count");
    count(tally, `kind:${event.kind}`);
    addTiming(tally.timings, event.duration);
    const failure = failureOfOperation(event);
    if (failure === undefined) return;
    count(tally, "failures");
    count(tally, `reason:${failure.reason}`);
  }

  #countCall(event: Ending<"request">): void {
    if (event.firstReply !== undefined)
      addTiming(this.#tally(event.bot, "update", "").timings, event.firstReply);
    const tally = this.#tally(event.bot, "request", event.method);
    count(tally, "count");
    if (event.updateId !== undefined) count(tally, "inUpdates");
    // A call in the response to a webhook takes no time of Telegram's.
    if (!event.webhookReply) addTiming(tally.timings, event.duration);
    if (event.ok) return;
    count(tally, "failures");
    const { reason = "other", description } = event;
    count(tally, `reason:${reason}`);
    // These reasons say all that their descriptions do.
    if (description && reason !== "rate_limited" && !routineReasons.includes(reason))
      countDescription(tally, description);
    count(this.#tally(event.bot, "update", ""), "failedCalls");
  }

  #countWarning(event: WarningEvent): void {
    const words = wordsOf(event);
    const tally = this.#tally(event.bot, "warning", this.#warningNames.of(words));
    count(tally, "count");
    tally.warning = words;
  }

  #tally(bot: string, series: Series, name: string): Rollup {
    const now = Date.now();
    if (slotOf(now) !== this.#slot) {
      this.#slot = slotOf(now);
      this.#current = new Map();
    }
    let rollup = this.#current
      .get(bot)
      ?.get(name)
      ?.find((one) => one.series === series);
    if (rollup === undefined) {
      // First, since the owner may take them all.
      this.#onNew(this.#rollups.length + 1);
      rollup = {
        ...emptyTally(),
        first: now,
        time: this.#slot,
        bot,
        release: releaseOf(bot)?.name,
        series,
        name,
      };
      const ofBot = this.#current.get(bot) ?? new Map<string, Rollup[]>();
      this.#current.set(bot, ofBot.set(name, [...(ofBot.get(name) ?? []), rollup]));
      this.#rollups.push(rollup);
    }
    rollup.last = now;
    return rollup;
  }
}
