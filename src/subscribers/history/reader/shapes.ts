import { previewOf } from "../../../history/content.js";
import type {
  ErrorLink,
  ErrorRecord,
  FailureEntry,
  Payment,
  Span,
  Split,
  UpdateEntry,
} from "../../../history/entry.js";
import type { ErrorGroup } from "../../../history/error-groups.js";
import type { UpdateDetail } from "../../../history/query.js";
import { splitOf } from "../../../history/split.js";
import { stuckIn } from "../../../history/update.js";

// What a reader and `--json` give. These shapes are released, so they name each field: an entry may change.

const UPDATE_FIELDS = [
  ...["id", "time", "bot", "instance", "release", "updateId", "type", "messageKind", "command", "via"],
  ...[
    "userId",
    "chatId",
    "chatType",
    "outcome",
    "handler",
    "haltedBy",
    "duration",
    "firstReply",
    "waited",
    "lag",
  ],
  ...["duplicate", "unanswered", "incomplete", "traceId", "calls", "failedCalls"],
] as const;
const GROUP_FIELDS = [
  ...[
    "id",
    "bot",
    "state",
    "count",
    "users",
    "handlers",
    "first",
    "last",
    "firstRelease",
    "lastRelease",
    "crashed",
  ],
] as const;
const ERROR_FIELDS = ["errorType", "errorMessage", "site", "networkError"] as const;

export interface UpdateSummary extends Pick<UpdateEntry, (typeof UPDATE_FIELDS)[number]> {
  readonly payment?: Payment | undefined;
  /** Its first failure, as `TypeError: x is not a function`. */
  readonly error?: string | undefined;
  /** Where one that is running or was interrupted stood: its step, and the call that it waited for. */
  readonly stuckIn?: readonly string[] | undefined;
  /** With content on, the start of the user's words. */
  readonly text?: string | undefined;
}

export interface WholeUpdate extends UpdateSummary {
  /** With content on, a call has its `payload` and `result`. */
  readonly spans: readonly (Omit<Span, "payload" | "result"> & { payload?: unknown; result?: unknown })[];
  /** How many spans were too many to keep. */
  readonly omitted: number;
  readonly split: Split;
  readonly errors: readonly Occurrence[];
  /** With content on, the update as Telegram sent it. */
  readonly content?: unknown;
  /** The ids of other entries with its `updateId`: earlier deliveries, or another bot's. */
  readonly others: readonly string[];
}

type ErrorWords = Pick<ErrorRecord, (typeof ERROR_FIELDS)[number]>;

/** One failure. */
export interface Occurrence
  extends ErrorWords,
    Pick<FailureEntry, "time" | "release" | "source" | "updateId" | "userId" | "group"> {
  /** The handler or middleware. */
  readonly handler?: string | undefined;
  /** The error with its stack, and then its causes. */
  readonly chain: readonly ErrorLink[];
}

/** An error group, in the words of its latest occurrence. */
export interface ErrorSummary extends ErrorWords, Pick<ErrorGroup, (typeof GROUP_FIELDS)[number]> {}

export interface WholeError extends ErrorSummary {
  readonly chain: readonly ErrorLink[];
  /** The latest few, newest first. */
  readonly examples: readonly Omit<Occurrence, "chain">[];
}

export function updateSummary(update: UpdateEntry): UpdateSummary {
  const stuck = stuckIn(update);
  return {
    ...pick(update, UPDATE_FIELDS),
    payment: update.payment,
    error: update.errors[0],
    stuckIn: stuck.length > 0 ? stuck : undefined,
    text: update.content && previewOf(update.content),
  };
}

export function wholeUpdate(update: UpdateDetail, others: readonly string[]): WholeUpdate {
  return {
    ...updateSummary(update),
    spans: update.spans.map((span) => ({
      ...span,
      payload: parsed(span.payload),
      result: parsed(span.result),
    })),
    omitted: update.omitted,
    split: splitOf(update),
    errors: update.failures.map((failure) => ({ ...example(failure), chain: failure.error.chain })),
    content: parsed(update.content),
    others,
  };
}

export function errorSummary(group: ErrorGroup): ErrorSummary {
  return { ...pick(group, GROUP_FIELDS), ...pick(group.error, ERROR_FIELDS) };
}

export function wholeError(group: ErrorGroup, examples: readonly FailureEntry[]): WholeError {
  return { ...errorSummary(group), chain: group.error.chain, examples: examples.map(example) };
}

function example(failure: FailureEntry): Omit<Occurrence, "chain"> {
  const facts = pick(failure, ["time", "release", "source", "updateId", "userId", "group"]);
  return { ...facts, handler: failure.step, ...pick(failure.error, ERROR_FIELDS) };
}

function pick<From, Key extends keyof From>(from: From, keys: readonly Key[]): Pick<From, Key> {
  return Object.fromEntries(keys.map((key) => [key, from[key]])) as Pick<From, Key>;
}

function parsed(json: string | undefined): unknown {
  return json === undefined ? undefined : JSON.parse(json);
}
