import {
  type Events,
  type Failed,
  runGuarded,
  type StopOf,
  type StrayErrorEvent,
  type StrayErrorName,
} from "../../../core/public.js";
import { Agenda } from "../../../util/host/agenda.js";
import { limits } from "../../../util/limits.js";
import * as describe from "./describe.js";
import { type Caller, callerOf, type Failure, HeldFailures } from "./held-failures.js";
import { type Line, type LogLevel, type Sink, withoutIds } from "./line.js";
import { Throttle } from "./throttle.js";
import { UpdateCalls } from "./update-calls.js";

/** What a culprit's line takes over from the line of the call that caused it. */
const CALL_FIELDS = [
  "method",
  "chatId",
  "errorCode",
  "httpStatus",
  "networkError",
  "reason",
  "retryAfter",
  "migrateToChatId",
];

export interface JournalSettings {
  /** The name under which a failure of the sink is told. */
  readonly subscriber: string;
  readonly enabled: (level: LogLevel) => boolean;
  readonly includeIds: boolean;
}

/** Decides which events get a line and when, so that each failure is told once and none floods. */
export class Journal {
  readonly calls = new UpdateCalls();
  readonly #sink: Sink;
  readonly #settings: JournalSettings;
  readonly #enabled: (level: LogLevel) => boolean;
  readonly #agenda = new Agenda();
  readonly #repeats = new Throttle(limits.repeatedLines, this.#agenda, (line) => this.#write(line));
  readonly #changes = new Throttle(limits.changeLines, this.#agenda, (line) => this.#write(line));
  readonly #held = new HeldFailures(this.#agenda, (failure) => this.#survived(failure));
  readonly #webhookErrorTimes = new Map<string, number | undefined>();
  /** The id of the `subscriber.error` event that was logged last. */
  #toldFailure: number | undefined;

  constructor(sink: Sink, settings: JournalSettings) {
    this.#sink = sink;
    this.#settings = settings;
    this.#enabled = settings.enabled;
  }

  /** Writes all that is held back. */
  flush(): void {
    this.#agenda.runOverdue();
    this.#held.releaseAll();
    this.#repeats.flush();
    this.#changes.flush();
  }

  /** `flush`, which also leaves no timer. */
  close(): void {
    this.flush();
    this.#repeats.close();
    this.#changes.close();
  }

  update(event: StopOf<"update"> & Partial<Failed>): void {
    this.#write(this.#settle(event, event, describe.updateLine(event, this.calls.fieldsOf(event))));
    this.#agenda.runOverdue();
  }

  step(event: describe.Step): void {
    if (event.culprit || this.#enabled("debug"))
      this.#write(this.#settle(event, event, describe.stepLine(event)));
    else this.#held.release(event);
  }

  /** An error that the bot has captured, or that nothing caught. */
  stray(name: StrayErrorName, event: StrayErrorEvent): void {
    const { culprit, error } = event;
    const line = describe.strayLine(name, event);
    const call = culprit ? this.#held.claim(event) : undefined;
    // A crash comes last in the log.
    if (name === "crash") this.flush();
    this.#write(culprit ? this.#asCulprit(line, error, call) : line);
  }

  init(event: describe.Init): void {
    this.change(this.#settle(event, event, describe.initLine(event)));
  }

  shutdown(event: Events["bot.shutdown"]): void {
    this.change(this.#settle(event.bot, event, describe.shutdownLine(event)));
  }

  /** A line about what one user got. None is left out of a flood, since each tells who to make it up to. */
  aboutUser(line: Line): void {
    this.#write(line);
  }

  /** A line about the bot's life or health. */
  change(line: Line): void {
    // Lines that nobody sees must not use up the allowance, nor routine ones that of the errors.
    if (!this.#enabled(line.level)) return;
    this.#agenda.runOverdue();
    this.#changes.offer(`${line.source.bot} ${line.event} ${line.level === "error"}`, () => line);
  }

  request(event: StopOf<"request"> & Partial<Failed>): void {
    // The poll's line speaks for its request.
    if (event.parent?.span === "polling") return;
    if (!event.ok) {
      this.#agenda.runOverdue();
      this.#held.hold(callerOf(event), {
        line: describe.requestLine(event),
        error: event.error,
        request: event,
      });
    } else if (this.#enabled("debug")) {
      this.#write(describe.requestLine(event));
    }
  }

  /** A bot that polls again has survived its last poll. */
  pollStarted(event: Events["polling.start"]): void {
    this.#agenda.runOverdue();
    this.#held.release(event.bot);
  }

  pollFinished(event: Events["polling.stop"]): void {
    if (this.#enabled("debug")) this.#write(describe.pollLine(event));
  }

  pollFailed(event: Events["polling.exception"]): void {
    const { bot, reason, error, request } = event;
    const failure = { line: describe.pollLine(event, request?.httpStatus), error, request };
    // Most frameworks die of these two, and then the shutdown tells of it.
    if (reason === "conflict" || reason === "unauthorized") this.#held.hold(bot, failure);
    else this.#survived(failure);
  }

  webhookInfo(event: Events["webhook.info"]): void {
    // Telegram repeats its last error in every answer, long after the cause is gone.
    const { bot, lastErrorTime } = event;
    const newError = lastErrorTime !== undefined && lastErrorTime !== this.#webhookErrorTimes.get(bot);
    this.#webhookErrorTimes.set(bot, lastErrorTime);
    const line = describe.webhookLine(event, newError);
    this.#agenda.runOverdue();
    if (newError) this.#repeats.offer(`${bot} webhook`, () => line);
    else this.#write(line);
  }

  subscriberFailed(event: Events["subscriber.error"]): void {
    const line = describe.subscriberErrorLine(event);
    this.#repeats.offer(`${event.bot} subscriber ${event.subscriber}`, () => {
      this.#toldFailure = event.id;
      return describe.withError(line, event.error);
    });
  }

  warning(event: Events["warning"]): void {
    // A subscriber's first failure comes twice: as an event, and then as a warning.
    if (event.failure && event.failure.id === this.#toldFailure) return;
    this.#write(describe.warningLine(event));
  }

  /** Guarded here, because timers write lines too and a throw in one would end the process. */
  #write(line: Line): void {
    const { subscriber, includeIds } = this.#settings;
    runGuarded(subscriber, line.event, line.source, () =>
      this.#enabled(line.level) ? this.#sink.write(includeIds ? line : withoutIds(line)) : undefined,
    );
  }

  /** Releases what `caller` survived, and gives its own line. */
  #settle(caller: Caller, event: Partial<Failed>, line: Line): Line {
    const call = event.culprit ? this.#held.claim(event) : undefined;
    this.#held.release(caller);
    return event.culprit ? this.#asCulprit(line, event.error, call) : line;
  }

  /** A culprit's line gains the error, and the call that caused it. */
  #asCulprit(line: Line, error: unknown, call: Line | undefined): Line {
    const fields = { ...line.fields };
    if (call) {
      this.#write({ ...call, level: "debug" });
      for (const key of CALL_FIELDS) if (key in call.fields) fields[key] ??= call.fields[key];
      const target = call.fields.chatId;
      if (target !== undefined && target !== fields.chatId) fields.targetChatId = target;
    }
    return describe.withError({ ...line, level: "error", fields }, error);
  }

  /** A failed call that ended nothing. A broadcast or an outage brings them by the hundred. */
  #survived({ line, error }: Failure): void {
    const { method, reason, errorCode, errorType } = line.fields;
    const kind = `${line.source.bot} ${line.event} ${method} ${reason} ${errorCode}`;
    const whole = (): Line => (errorType === undefined ? line : describe.withError(line, error));
    if (!this.#repeats.offer(kind, whole)) this.#write({ ...line, level: "debug" });
  }
}
