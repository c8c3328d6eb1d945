import type { BotStatus } from "../../core/public.js";
import type {
  FailureEntry,
  LifeStep,
  Payment,
  Span,
  Split,
  UpdateEntry,
  WarningEntry,
} from "../../history/entry.js";
import type { ErrorGroup, GroupHandler } from "../../history/error-groups.js";
import type { Release, Total, UpdateDetail, Usage, UsageDay } from "../../history/query.js";
import type { RunSummary } from "../../history/status.js";
import type { Times } from "../../history/timings.js";

// What the server tells its page: the history's own types, and the little that a screen adds to them.
// The page compiles against this file, so it holds only types. Times are epoch ms, and durations are ms.

export type { ErrorLink, Outcome, Span } from "../../history/entry.js";
export type { UpdateOrder } from "../../history/query.js";
export type { RunSummary, Split, Times };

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
  error: FaultView | null;
  excerpt: Excerpt;
  releases: Releases;
  usage: UsageView;
  user: UserView;
  /** What the bot sent to a user in the updates of others, newest first. */
  sentTo: Turn[];
}

/** Where a person gets the token from. The page has it in its `data-token`, to word its form. */
export type TokenSource = "printed" | "chosen" | "mounted";

export interface Status {
  /** When the inspector began to listen. Another value means that the process has restarted. */
  since: number;
  /** When a process last took the place of another, or 0. Without the history, when this one began. */
  started: number | undefined;
  now: number;
  /** Whether it shows the history on disk, and not only what this process has in memory. */
  onHistory: boolean;
  /** Whether it may resolve, mute and reopen. */
  canWrite: boolean;
  includeContent: boolean;
  slowAfter: number;
  memory: { used: number; limit: number | undefined; updates: number };
  bots: BotView[];
  warnings: WarningRow[];
  /** How many error groups are open or have come back. */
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
  stalledBy?: BotStatus["cause"] | undefined;
  /** Since when its polls have failed or it has been stalled, while that lasts. */
  failingSince?: number | undefined;
  /** The last time that it could not receive, once that is over. */
  outage?: { since: number; until: number; why: string | undefined } | undefined;
}

export interface BotView
  extends BotNotes,
    Pick<BotStatus, "bot" | "framework" | "username" | "method" | "state" | "cause"> {
  release?: string | undefined;
  /** False for one that was renamed or retired long ago. */
  current: boolean;
  /** How its last process ended, if none runs now. */
  end?: Pick<RunSummary, "end" | "ended"> | undefined;
  updates: number;
  failures: number;
  running: number;
}

/** A row of a table that counts one thing. */
export interface Counted extends Pick<Total, "bot" | "first" | "last"> {
  count: number;
}

export interface WarningRow
  extends Counted,
    Pick<WarningEntry, "code" | "level" | "message" | "handler" | "updateId"> {}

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

/** One error group. Its `trend` and `examples` are those of the range, and the rest is of all time. */
export interface FaultView extends FaultRow {
  trend: Axis & { counts: number[] };
  /** The latest few, newest first. */
  examples: (Pick<FailureEntry, "id" | "time" | "release" | "step" | "userId" | "update"> & {
    message: string;
  })[];
  /** Who met it of late, the most often first. */
  people: { userId: number; count: number }[];
}

/** The lines round a throw, or why they cannot be shown. */
export type Excerpt =
  { file: string; line: number; firstLine: number; lines: string[] } | { obstacle: string };

/** The times of a chart's points, and what happened to the bot's processes among them. */
export interface Axis {
  /** The width of a point. */
  step: number;
  times: number[];
  marks: Mark[];
}

export interface Mark {
  time: number;
  kind: "release" | "restart" | "crash";
  release?: string | undefined;
}

export interface Charts extends Axis {
  updates: number[];
  failures: number[];
  failedCalls: number[];
  replyP50: (number | null)[];
  replyP95: (number | null)[];
  /** Of the whole range, which is `length` ms of the bot's life. */
  sums: { updates: number; failures: number; failedCalls: number; length: number };
  firstReply: Times;
}

export interface Releases {
  /** Newest first, each with the figures of its whole life. */
  releases: ReleaseRow[];
  runs: readonly RunSummary[];
  /** Whether the range has older runs too. */
  more: boolean;
}

export interface ReleaseRow extends Release {
  /** The release of its bot that came before, and how the share of failures has changed since. */
  before: Release | undefined;
  change: "better" | "worse" | "same" | "too_few" | undefined;
}

export interface UsageView extends Usage {
  days: (UsageDay & { commands: number })[];
}

/** One update in a user's timeline, with the calls that it made. */
export interface Turn extends UpdateRow, Pick<UpdateEntry, "content"> {
  spans: Span[];
  noReply: boolean;
  failed: boolean;
}

export interface UserView {
  /** A page of their updates, newest first. */
  turns: Turn[];
  next: string | undefined;
  /** Up to this time, some updates have made room for others. */
  thinned: number | undefined;
  /** Those since the oldest of the page. */
  marks: Mark[];
  /** A payment is kept for longer than its update. */
  payments: {
    id: string;
    time: number;
    state: Payment["state"];
    paid: string;
    chargeId?: string | undefined;
    update?: string | undefined;
  }[];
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
