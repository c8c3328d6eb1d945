import type { BotStatus } from "../../core/public.js";
import type { LifeStep, Split, UpdateEntry, WarningEntry } from "../../history/entry.js";
import type { ErrorGroup, GroupHandler } from "../../history/error-groups.js";
import type { Total, UpdateDetail } from "../../history/query.js";
import type { Times } from "../../history/timings.js";

// What the server tells its page: the history's own types, and the little that a screen adds to them.
// The page compiles against this file, so it holds only types. Times are epoch ms, and durations are ms.

export type { ErrorLink, Outcome, Span } from "../../history/entry.js";
export type { UpdateOrder } from "../../history/query.js";
export type { Split, Times };

/** The answer to each `?api=` request. */
export interface Api {
  status: Status;
  charts: Charts;
  updates: UpdateList;
  update: UpdateView | null;
  /** Changes whenever `update` would. It is `running` while that changes all the time, and empty if there is none. */
  revision: string;
  /** The names of the handlers and middleware that have run, or are running. */
  steps: string[];
  handlers: StepRow[];
  calls: MethodRow[];
  errors: FaultRow[];
}

/** Where a person gets the token from. The page has it in its `data-token`, to word its form. */
export type TokenSource = "printed" | "chosen" | "mounted";

export interface Status {
  /** When the inspector began to listen. Another value means that the process has restarted. */
  since: number;
  now: number;
  includeContent: boolean;
  slowAfter: number;
  memory: { used: number; limit: number; updates: number };
  bots: BotView[];
  warnings: WarningRow[];
  /** How many error groups there are. */
  faults: number;
  /** The kinds of update that have come in. */
  types: string[];
}

/** What a bot's life entries tell of it. */
export interface BotNotes {
  /** The step that holds up a stalled bot. */
  stuckIn?: string | undefined;
  /** Present while the probe finds that deliveries fail. */
  webhookError?: string | undefined;
  /** Why it stopped, or why its last poll failed. */
  trouble?: string | undefined;
  webhook?: Extract<LifeStep, { step: "webhook" }>;
}

export interface BotView
  extends BotNotes,
    Pick<BotStatus, "bot" | "framework" | "username" | "method" | "state" | "cause"> {
  updates: number;
  failures: number;
  running: number;
}

/** A row of a table that counts one thing. */
export interface Counted extends Pick<Total, "bot" | "first" | "last"> {
  count: number;
}

export interface WarningRow extends Counted, Pick<WarningEntry, "code" | "level" | "message"> {}

export interface TimedRow extends Counted, Times {
  name: string;
  failures: number;
}

export interface StepRow extends TimedRow, Placed {
  kind: "handler" | "middleware";
  /** How often a handler passed the update on, or a middleware halted it. */
  diverted: number;
  unanswered: number;
  /** Where its own time went, in all its runs. */
  split: Split;
}

export interface MethodRow extends TimedRow {
  kind: "method" | "operation";
  reasons: Record<string, number>;
  /** How often Telegram refused it with each description. */
  descriptions: Record<string, number>;
  /** Whether any of the calls was made for an update. */
  inUpdates: boolean;
}

interface Placed {
  /** `placeOrder (src/orders.ts:14)` */
  place: string | undefined;
}

export interface FaultRow extends ErrorGroup, Placed {
  /** The step or stage that it last came from. */
  origin: string;
  handlers: (GroupHandler & Placed)[];
}

export interface Charts {
  /** The width of a point. */
  step: number;
  times: number[];
  updates: number[];
  failures: number[];
  failedCalls: number[];
  replyP50: (number | null)[];
  replyP95: (number | null)[];
  firstReply: Times;
}

export interface UpdateRow extends Omit<UpdateEntry, "spans" | "content" | "errorDetails"> {
  /** The step that it failed in. */
  culprit: string | undefined;
  /** The step that it is in, and the call that it waits for. */
  stuckIn: string[];
  /** The user's words, with `includeContent`. */
  preview: string | undefined;
}

export interface UpdateList {
  rows: UpdateRow[];
  /** Whether there is a further page, and its `from`. */
  more: boolean;
  next: string | undefined;
  /** When the list was made. As `asOf`, it gives this list again, without the updates that have come since. */
  asOf: number;
  /** Up to this time, some updates have made room for others. */
  thinned: number | undefined;
}

/** The source of a test that replays an update, or why there is none. */
export type Replay = { source: string } | { obstacle: string };

export interface UpdateView extends UpdateRow, UpdateDetail {
  /** Whether it is of this process, so that a span with no end is known to be running still. */
  isLocal: boolean;
  /** With `includeContent`. */
  test: Replay | undefined;
}
