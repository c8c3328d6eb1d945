// What the server tells its page. The page compiles against this file, so it imports nothing.
// Times are epoch ms, and durations are ms.

/** The answer to each `?api=` request. */
export interface Api {
  status: Status;
  charts: Charts;
  updates: UpdateList;
  update: UpdateDetail | null;
  handlers: StepRow[];
  calls: MethodRow[];
  errors: FaultRow[];
}

export interface Status {
  /** When the inspector began to listen. Another value means that the process has restarted. */
  since: number;
  now: number;
  includeContent: boolean;
  slowAfter: number;
  memory: { used: number; limit: number; updates: number };
  bots: BotView[];
  warnings: WarningRow[];
  faults: number;
  /** The kinds of update that have come in. */
  types: string[];
}

/** What events have told of a bot. */
export interface BotNotes {
  updates: number;
  failures: number;
  /** The step that holds up a stalled bot. */
  stuckIn?: string | undefined;
  /** Why it stopped, or why its last poll failed. */
  trouble?: string | undefined;
  webhook?: { pendingUpdates: number; lastError: string | undefined; lastErrorTime: number | undefined };
}

export interface BotView extends BotNotes {
  bot: string;
  framework: string;
  username: string | undefined;
  method: string | undefined;
  state: "starting" | "ready" | "stalled" | "stopped";
  cause: string | undefined;
  running: number;
}

/** A row of a table that counts one thing. */
export interface Counted {
  bot: string;
  count: number;
  first: number;
  last: number;
}

export interface WarningRow extends Counted {
  code: string;
  level: "warn" | "info";
  message: string;
}

/** The percentiles are estimates. All are absent where nothing was timed. */
export interface Times {
  p50?: number;
  p95?: number;
  max?: number;
  total?: number;
}

export interface StepRow extends Counted, Times {
  kind: "handler" | "middleware";
  name: string;
  failures: number;
  /** How often a handler passed the update on, or a middleware halted it. */
  diverted: number;
  unanswered: number;
}

export interface MethodRow extends Counted, Times {
  name: string;
  failures: number;
  reasons: Record<string, number>;
  /** Whether any of the calls was made for an update. */
  inUpdates: boolean;
}

export interface ErrorView {
  type: string;
  message: string;
  /** `own` marks the bot's own code. */
  frames: { text: string; own: boolean }[];
}

export interface FaultRow extends Counted {
  id: string;
  /** The latest error of this fault, then its causes. */
  errors: ErrorView[];
  /** `bot.ts:14` */
  line: string | undefined;
  /** The step or stage that it last came from. */
  source: string;
  inUpdates: boolean;
  crashed: boolean;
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

export type Outcome = "running" | "handled" | "halted" | "unhandled" | "error" | "timeout";

export interface UpdateFacts {
  /** The inspector's own id, which no other bot or restart repeats. */
  id: number;
  bot: string;
  time: number;
  updateId: number | undefined;
  type: string;
  via: string;
  chatId: number | undefined;
  chatType: string | undefined;
  userId: number | undefined;
  lag: number | undefined;
  waited: number | undefined;
  duplicate: boolean;
  outcome: Outcome;
  /** So far, while it runs. */
  duration: number;
  handler: string | undefined;
  haltedBy: string | undefined;
  firstReply: number | undefined;
  incomplete: boolean;
  unanswered: boolean;
  traceId: string | undefined;
}

export interface UpdateRow extends UpdateFacts {
  /** The names of the spans that it is waiting in, outermost first. */
  stuckIn: string[];
  error: string | undefined;
  calls: number;
  failedCalls: number;
  /** The user's words, with `includeContent`. */
  preview: string | undefined;
}

export interface UpdateList {
  rows: UpdateRow[];
  /** Whether older updates match too. */
  more: boolean;
  /** The id of the newest update, whether it matches or not. */
  lastId: number;
}

/** How a call failed. */
export interface CallFailure {
  reason: string;
  code: number | undefined;
  description: string | undefined;
  retryAfter: number | undefined;
  migrateToChatId: number | undefined;
  httpStatus: number | undefined;
}

export interface SpanView {
  id: number;
  parent: number | undefined;
  kind: "handler" | "middleware" | "request";
  name: string;
  /** From the start of the update. */
  offset: number;
  /** Absent while it runs. */
  duration: number | undefined;
  selfDuration: number | undefined;
  /** The type of the error that this step is the culprit of. */
  threw: string | undefined;
  remark: "passed on" | "halted" | "late" | "webhook reply" | undefined;
  failure: CallFailure | undefined;
  /** JSON, with `includeContent`. */
  payload: string | undefined;
  result: string | undefined;
}

export interface UpdateDetail extends UpdateRow {
  spans: SpanView[];
  /** How many spans were too many to keep. */
  omitted: number;
  errors: { fault: string; chain: ErrorView[] }[];
  /** JSON, with `includeContent`. */
  content: string | undefined;
  /** With `includeContent`: the source of a test that replays it, or why there is none. */
  test: { source: string } | { obstacle: string } | undefined;
}
