import { type Events, type Failed, runGuarded, type StopOf } from "../../core/public.js";
import { errorCodeOf } from "../../telegram/error-code.js";
import * as describe from "./describe.js";
import { type Caller, callerOf, HeldFailures } from "./held-failures.js";
import type { Line, LogLevel, Sink } from "./line.js";
import { Throttle } from "./throttle.js";

export const SUBSCRIBER_NAME = "logs";

/** Lines of one kind in a minute: for a failure that repeats, and for a bot that keeps changing state. */
const REPEATS_ALLOWED = 5;
const CHANGES_ALLOWED = 30;

/** What a culprit's line takes over from the line of the call that caused it. */
const CALL_FIELDS = ["method", "errorCode", "reason", "retryAfter"];

/** Decides which events get a line and when, so that each failure is told once and none floods. */
export class Journal {
  readonly #sink: Sink;
  readonly #enabled: (level: LogLevel) => boolean;
  readonly #repeats = new Throttle(REPEATS_ALLOWED, (line) => this.write(line));
  readonly #changes = new Throttle(CHANGES_ALLOWED, (line) => this.write(line));
  readonly #held = new HeldFailures((line, error) => this.#survived(line, error));
  readonly #webhookErrorTimes = new Map<string, number | undefined>();
  /** How the core's warning words the subscriber failure that was logged last. */
  #toldFailure: string | undefined;

  constructor(sink: Sink, enabled: (level: LogLevel) => boolean) {
    this.#sink = sink;
    this.#enabled = enabled;
  }

  /** Guarded here, because timers write lines too and a throw in one would end the process. */
  write(line: Line): void {
    runGuarded(SUBSCRIBER_NAME, line.event, line.source, () =>
      this.#enabled(line.level) ? this.#sink.write(line) : undefined,
    );
  }

  /** Writes all that is held back. */
  flush(): void {
    this.#held.releaseAll();
    this.#repeats.flush();
    this.#changes.flush();
  }

  update(event: StopOf<"update"> & Partial<Failed>): void {
    this.write(this.#settle(event, event, describe.updateLine(event)));
  }

  step(event: describe.Step): void {
    if (event.culprit || this.#enabled("debug"))
      this.write(this.#settle(event, event, describe.stepLine(event)));
    else this.#held.release(event);
  }

  init(event: describe.Init): void {
    this.change(this.#settle(event, event, describe.initLine(event)));
  }

  shutdown(event: Events["bot.shutdown"]): void {
    this.change(this.#settle(event.bot, event, describe.shutdownLine(event)));
  }

  /** A line about the bot's life or health. */
  change(line: Line): void {
    // Lines that nobody sees must not use up the allowance, nor routine ones that of the errors.
    if (!this.#enabled(line.level)) return;
    this.#changes.offer(`${line.source.bot} ${line.event} ${line.level === "error"}`, () => line);
  }

  request(event: StopOf<"request"> & Partial<Failed>): void {
    // The poll's line speaks for its request.
    if (event.parent?.span === "polling" || (event.ok && !this.#enabled("debug"))) return;
    const line = describe.requestLine(event);
    const caller = event.ok ? undefined : callerOf(event);
    if (caller) this.#held.hold(caller, { line, error: event.error, errorCode: event.errorCode });
    else this.write(line);
  }

  /** A bot that polls again has survived its last poll. */
  pollStarted(event: Events["polling.start"]): void {
    this.#held.release(event.bot);
  }

  pollFinished(event: Events["polling.stop"]): void {
    if (this.#enabled("debug")) this.write(describe.pollLine(event));
  }

  pollFailed(event: Events["polling.exception"]): void {
    const { bot, reason, error } = event;
    const line = describe.pollLine(event);
    // Most frameworks die of these two, and then the shutdown tells of it.
    if (reason === "conflict" || reason === "unauthorized")
      this.#held.hold(bot, { line, error, errorCode: errorCodeOf(error) });
    else this.#survived(line, error);
  }

  webhookInfo(event: Events["webhook.info"]): void {
    // Telegram repeats its last error in every answer, long after the cause is gone.
    const { bot, lastErrorTime } = event;
    const newError = lastErrorTime !== undefined && lastErrorTime !== this.#webhookErrorTimes.get(bot);
    this.#webhookErrorTimes.set(bot, lastErrorTime);
    const line = describe.webhookLine(event, newError);
    if (newError) this.#repeats.offer(`${bot} webhook`, () => line);
    else this.write(line);
  }

  subscriberFailed(event: Events["subscriber.error"]): void {
    const line = describe.subscriberErrorLine(event);
    this.#repeats.offer(`${event.bot} subscriber ${event.subscriber}`, () => {
      this.#toldFailure = `"${event.subscriber}" failed on ${event.event} `;
      return describe.withError(line, event.error);
    });
  }

  warning(event: Events["warning"]): void {
    // A subscriber's first failure comes twice: as an event, and then as a warning.
    const told = this.#toldFailure !== undefined && event.message.includes(this.#toldFailure);
    if (event.code !== "subscriber_failed" || !told) this.write(describe.warningLine(event));
  }

  /** Releases what `caller` survived. A culprit's line gains the error, and the call that caused it. */
  #settle(caller: Caller, event: Partial<Failed>, line: Line): Line {
    const call = event.culprit ? this.#held.claim(caller, event.error) : undefined;
    this.#held.release(caller);
    if (!event.culprit) return line;

    if (call) this.write({ ...call, level: "debug", error: undefined });
    const fields = { ...line.fields };
    for (const key of CALL_FIELDS) if (call && key in call.fields) fields[key] ??= call.fields[key];
    return describe.withError({ ...line, level: "error", fields }, event.error);
  }

  #survived(line: Line, error: unknown): void {
    if (line.event !== "polling.exception") this.write(line);
    else
      this.#repeats.offer(`${line.source.bot} poll ${line.fields.reason}`, () =>
        describe.withError(line, error),
      );
  }
}
