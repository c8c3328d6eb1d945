import type { Events, UpdateEvent, WarningEvent } from "../../../core/public.js";
import { safeText } from "../../../redaction/thrown.js";
import { limits } from "../../../util/limits.js";
import type { InspectorOptions } from "../options.js";
import type {
  BotNotes,
  CallFailure,
  Counted,
  FaultRow,
  MethodRow,
  StepRow,
  WarningRow,
} from "../protocol.js";
import { errorBytes, type KeptError, keepError } from "./errors.js";
import { BYTES } from "./sizes.js";
import { Table } from "./table.js";
import { Timeline } from "./timeline.js";
import { Timings } from "./timings.js";
import { UpdateLog } from "./update-log.js";
import { UpdateRecord } from "./update-record.js";

type Timed<Row> = Row & { readonly timings: Timings };
type Fault = Omit<FaultRow, "id" | "errors" | "line"> & { latest: KeptError };

/** How the memory that the timeline leaves is divided. */
const SHARES = { updates: 0.76, steps: 0.07, faults: 0.07, methods: 0.04, bots: 0.04, warnings: 0.02 };

/** All that an inspector remembers, within `maxMemory`. */
export class History {
  readonly since = Date.now();
  readonly includeContent: boolean;
  readonly maxMemory: number;
  readonly slowAfter: number;
  readonly timeline = new Timeline();
  readonly updates: UpdateLog;
  readonly steps: Table<Timed<StepRow>>;
  readonly methods: Table<Timed<MethodRow>>;
  readonly faults: Table<Fault>;
  readonly warnings: Table<WarningRow>;
  readonly bots: Table<BotNotes>;
  /** The kinds of update that have come in. The core names only those that Telegram documents. */
  readonly types = new Set<string>();
  /** The one bot that it was subscribed for, if any. */
  onlyBot: string | undefined;
  /** It starts from the clock, so that a link from before a restart cannot open another update. */
  #lastId = this.since * 1000;

  constructor({ includeContent = false, maxMemory = 20_000_000, slowAfter = 1000 }: InspectorOptions) {
    this.includeContent = includeContent;
    this.maxMemory = maxMemory;
    this.slowAfter = slowAfter;
    const budget = maxMemory - BYTES.timeline;
    this.updates = new UpdateLog(budget * SHARES.updates, slowAfter);
    this.steps = new Table(budget * SHARES.steps);
    this.methods = new Table(budget * SHARES.methods);
    this.faults = new Table(budget * SHARES.faults);
    this.warnings = new Table(budget * SHARES.warnings);
    this.bots = new Table(budget * SHARES.bots);
  }

  get lastId(): number {
    return this.#lastId;
  }

  get bytes(): number {
    const parts = [this.updates, this.steps, this.methods, this.faults, this.warnings, this.bots];
    return parts.reduce<number>((sum, part) => sum + part.bytes, BYTES.timeline);
  }

  notes(bot: string): BotNotes {
    return this.bots.use(bot, () => ({ updates: 0, failures: 0 }));
  }

  step(bot: string, kind: StepRow["kind"], name: string): Timed<StepRow> {
    const row = this.steps.use(`${bot}\n${kind}\n${name}`, () => ({
      ...uncounted(bot),
      kind,
      name,
      failures: 0,
      diverted: 0,
      unanswered: 0,
      timings: new Timings(),
    }));
    row.last = Date.now();
    return row;
  }

  startUpdate(event: UpdateEvent): UpdateRecord {
    this.types.add(event.type);
    return new UpdateRecord(++this.#lastId, event);
  }

  /** For an update that has ended. */
  countUpdate(record: UpdateRecord): void {
    const slot = this.timeline.current;
    for (const counts of [slot, this.notes(record.facts.bot)]) {
      counts.updates++;
      if (record.hasFailed) counts.failures++;
    }
    if (record.facts.firstReply !== undefined) slot.firstReply.add(record.facts.firstReply);
    this.updates.resize(record);
  }

  countCall(event: Events["request.stop"], failure: CallFailure | undefined): void {
    const { bot, method: name } = event;
    const row = this.methods.use(`${bot}\n${name}`, () => ({
      ...uncounted(bot),
      name,
      failures: 0,
      reasons: {},
      inUpdates: false,
      timings: new Timings(),
    }));
    count(row);
    row.inUpdates ||= event.updateId !== undefined;
    // A call in the response to a webhook takes no time of Telegram's.
    if (!event.webhookReply) row.timings.add(event.duration);
    if (!failure) return;
    row.failures++;
    row.reasons[failure.reason] = (row.reasons[failure.reason] ?? 0) + 1;
    this.timeline.current.failedCalls++;
  }

  addError(bot: string, thrown: unknown, source: string, record?: UpdateRecord): Fault {
    const latest = keepError(bot, thrown);
    const make = (): Fault => ({ ...uncounted(bot), latest, source, inUpdates: false, crashed: false });
    const fault = Object.assign(this.faults.use(latest.fault, make, errorBytes(latest)), { latest, source });
    count(fault);
    if (record) {
      fault.inUpdates = true;
      record.addError(latest);
      this.updates.resize(record);
    }
    return fault;
  }

  addWarning({ bot, level, ...event }: WarningEvent): void {
    const code = safeText(event.code, limits.nameLength);
    const message = safeText(event.message, limits.messageBytes);
    count(
      this.warnings.use(`${bot}\n${code}\n${message}`, () => ({ ...uncounted(bot), code, level, message })),
    );
  }
}

function uncounted(bot: string): Counted {
  const now = Date.now();
  return { bot, count: 0, first: now, last: now };
}

function count(row: Counted): void {
  row.count++;
  row.last = Date.now();
}
