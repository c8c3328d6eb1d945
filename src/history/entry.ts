import type {
  CodeSite,
  HealthCause,
  HealthState,
  OperationKind,
  PaymentState,
  ShutdownReason,
  UpdateOutcome,
  UpdatesMethod,
  WarningLevel,
} from "../core/public.js";

// The one record of what happened. An entry is plain JSON with secrets masked, and never changes once it is
// made. Its fields have the events' names. Times are epoch ms, and durations are ms.

export type Entry =
  | UpdateEntry
  | SequelEntry
  | FailureEntry
  | PaymentEntry
  | WarningEntry
  | LifeEntry
  | VerdictEntry
  | BlockEntry;

export type EntryOf<Kind extends Entry["kind"]> = Extract<Entry, { kind: Kind }>;

export interface Stamp {
  /** Unique on the machine. Ids sort as their times do. */
  readonly id: string;
  readonly time: number;
  readonly bot: string;
  /** The process. Unlike its pid, this never repeats. */
  readonly instance: string;
  readonly release?: string | undefined;
}

/** Which update something happened in, and to whom. */
export interface AboutUpdate {
  /** Telegram's id. */
  readonly updateId?: number | undefined;
  readonly type?: string | undefined;
  readonly chatId?: number | undefined;
  readonly userId?: number | undefined;
}

/** An update is `running` only in an answer, never in a store. It is `interrupted` if its process died first. */
export type Outcome = UpdateOutcome | "running" | "interrupted";

export interface UpdateEntry extends Stamp, AboutUpdate {
  readonly kind: "update";
  readonly type: string;
  readonly messageKind?: string | undefined;
  readonly command?: string | undefined;
  readonly framework: string;
  readonly via: UpdatesMethod;
  readonly chatType?: string | undefined;
  readonly lag?: number | undefined;
  readonly waited?: number | undefined;
  readonly duplicate: boolean;
  readonly outcome: Outcome;
  /** So far, while it runs. */
  readonly duration: number;
  readonly handler?: string | undefined;
  readonly haltedBy?: string | undefined;
  /** It may have come after the update's end. */
  readonly firstReply?: number | undefined;
  /** Absent until it is known what came of it. */
  readonly payment?: Payment | undefined;
  readonly incomplete?: true | undefined;
  /** Its query had no answer in time. */
  readonly unanswered?: true | undefined;
  readonly traceId?: string | undefined;
  /** In the order of their starts. */
  readonly spans: readonly Span[];
  /** How many spans were too many to keep. */
  readonly omitted: number;
  /** These count the omitted ones too. */
  readonly calls: number;
  readonly failedCalls: number;
  /** Its HTTP and database calls that failed, also where the bot caught that. */
  readonly failedOperations?: number | undefined;
  /** Only where spans were omitted, so that they cannot tell. Read it with `splitOf`. */
  readonly split?: Split | undefined;
  /** Its first few failures, each as `TypeError: x is not a function`. */
  readonly errors: readonly string[];
  /** For a search: the first lines of their causes, and their frames in the bot's own code. */
  readonly errorDetails?: string | undefined;
  /** With `includeContent`: the update as JSON. */
  readonly content?: string | undefined;
  /** With `includeContent`: its context is a bare part of the update, as in node-telegram-bot-api before 2. */
  readonly bareContext?: true | undefined;
  /** It is known only from its process's black box, which has its last step and none of its calls. */
  readonly fromBox?: true | undefined;
}

/** Where time went, in ms. The parts add up to the whole. */
export type Split = Readonly<Record<"telegram" | "http" | "db" | "rest", number>>;

export interface Span {
  /** Counts from 1 within its update. */
  readonly id: number;
  readonly parent?: number | undefined;
  readonly kind: "handler" | "middleware" | "request" | "operation";
  /** The handler, the middleware, the method or the operation. `labelOf` adds an operation's host or system. */
  readonly name: string;
  readonly operation?: OperationKind | undefined;
  readonly system?: string | undefined;
  /** A `linked` host occurs in the update, and is kept only with `includeContent`. */
  readonly host?: string | undefined;
  readonly linked?: true | undefined;
  readonly status?: number | undefined;
  readonly site?: CodeSite | undefined;
  /** From the start of the update. */
  readonly offset: number;
  /** Absent while it runs. */
  readonly duration?: number | undefined;
  readonly selfDuration?: number | undefined;
  readonly passed?: true | undefined;
  readonly halted?: true | undefined;
  /** Of an error that escaped from it. */
  readonly errorType?: string | undefined;
  readonly culprit?: true | undefined;
  /** It gave an error to `captureError`. */
  readonly captured?: true | undefined;
  readonly chatId?: number | undefined;
  readonly late?: true | undefined;
  readonly webhookReply?: true | undefined;
  readonly failure?: CallFailure | undefined;
  /** With `includeContent`, as JSON. */
  readonly payload?: string | undefined;
  readonly result?: string | undefined;
}

/** How a call failed. An operation has only a `reason`: its error's code or type, or else its status. */
export interface CallFailure {
  readonly reason: string;
  readonly errorCode?: number | undefined;
  readonly description?: string | undefined;
  readonly retryAfter?: number | undefined;
  readonly migrateToChatId?: number | undefined;
  readonly httpStatus?: number | undefined;
}

/** What came of an update after its end. A store gives the update with its sequels folded in. */
export interface SequelEntry extends Stamp {
  readonly kind: "sequel";
  /** The id of the update's entry. */
  readonly update: string;
  /** One that has ended. It may have begun in time. */
  readonly span?: Span | undefined;
  readonly unanswered?: true | undefined;
  readonly firstReply?: number | undefined;
  readonly payment?: Payment | undefined;
}

export interface Payment {
  readonly state: PaymentState;
  readonly currency: string;
  /** In the currency's smallest unit. `describeAmount` words it. */
  readonly amount: number;
  readonly chargeId?: string | undefined;
  readonly renewal?: true | undefined;
}

/** It stands apart from its update, so that it can outlast that. */
export interface PaymentEntry extends Stamp, AboutUpdate, Payment {
  readonly kind: "payment";
  readonly handler?: string | undefined;
  /** Why it failed, unless the process ended first. The same error has a failure entry too. */
  readonly error?: ErrorRecord | undefined;
  readonly interrupted?: true | undefined;
  /** The id of its update's entry, where that is known. */
  readonly update?: string | undefined;
}

/** What an error escaped from, or else the name of its event. */
export type FailureSource =
  | "handler"
  | "middleware"
  | "update"
  | "bot.init"
  | "updates.init"
  | "bot.shutdown"
  | "error.captured"
  | "error.unhandled"
  | "crash";

export interface FailureEntry extends Stamp, AboutUpdate {
  readonly kind: "failure";
  readonly source: FailureSource | "subscriber" | "reply.lost";
  /** The handler, middleware or subscriber that failed. */
  readonly step?: string | undefined;
  /** Where that step was registered. */
  readonly site?: CodeSite | undefined;
  readonly timedOut?: true | undefined;
  readonly error: ErrorRecord;
  /** The id of its update's entry, where that is known. */
  readonly update?: string | undefined;
  /** The id of its error group. The store adds it, since only that knows the other errors of the place. */
  readonly group?: string | undefined;
}

/** An error as text, which holds nothing of the code that threw it. */
export interface ErrorRecord {
  readonly errorType: string;
  readonly errorMessage: string;
  /** Its constant code, such as `ECONNRESET`, or the reason of the Bot API call that it stands for. */
  readonly code?: string | undefined;
  readonly key: ErrorKey;
  /** Where to look: the line that threw, or else where its step was registered. */
  readonly site?: (CodeSite & { readonly package?: string }) | undefined;
  /** That of the Bot API call which it came from. */
  readonly networkError?: string | undefined;
  /** A refusal that every bot meets, as when a user has blocked it. */
  readonly routine?: true | undefined;
  /** The error, and then its causes. */
  readonly chain: readonly ErrorLink[];
}

/** What tells one error from another. Both parts are digests. */
export interface ErrorKey {
  readonly version: number;
  readonly place: string;
  readonly message: string;
}

export interface ErrorLink {
  readonly type: string;
  readonly message: string;
  /** `own` marks the bot's own code. */
  readonly frames: readonly { readonly text: string; readonly own: boolean }[];
}

export interface WarningEntry extends Stamp {
  readonly kind: "warning";
  readonly code: string;
  readonly level: WarningLevel;
  readonly message: string;
  /** The handler or middleware at fault, and the update in which it first showed. */
  readonly handler?: string | undefined;
  readonly updateId?: number | undefined;
}

/** A step in the life of a bot or its process. */
export type LifeEntry = Stamp & { readonly kind: "life" } & LifeStep;

export type LifeStepOf<Step extends LifeStep["step"]> = Extract<LifeEntry, { step: Step }>;

export type LifeStep =
  /** The first entry of each bot in each process. */
  | {
      readonly step: "start";
      readonly pid: number;
      readonly host: string;
      readonly releaseKind?: "exact" | "version" | undefined;
      readonly framework?: string | undefined;
      readonly botId?: string | undefined;
    }
  /** A process has one `exit` or one `vanished`. With several bots its `bot` is `unknown`, as in a crash. */
  | ({
      readonly step: "exit";
      /** Absent if it only turned its history off. */
      readonly code?: number | undefined;
      /** An uncaught error ended it. Under pm2 the code may be 0 even so. */
      readonly crashed?: true | undefined;
    } & Losses)
  /** It ended and ran no code, as at a kill or a deployment. The entry's time is its last sign of life. */
  | ({ readonly step: "vanished" } & Losses & Evidence)
  | {
      readonly step: "health";
      readonly username?: string | undefined;
      readonly method?: UpdatesMethod | undefined;
      readonly state: HealthState;
      readonly cause?: HealthCause | undefined;
      readonly networkError?: string | undefined;
      readonly handler?: string | undefined;
      readonly site?: CodeSite | undefined;
      readonly updateId?: number | undefined;
      readonly blockedFor?: number | undefined;
    }
  /** What `getMe` gave, as JSON. */
  | { readonly step: "identity"; readonly me: string }
  /** Unlike `ready`, this waits for an answer from Telegram. */
  | { readonly step: "receiving"; readonly receiving: boolean; readonly webhookError?: string | undefined }
  /** Polls have begun to fail, fail in another way, or work again. */
  | { readonly step: "polls"; readonly errorMessage?: string | undefined }
  /** The probe's answer has changed. */
  | {
      readonly step: "webhook";
      readonly registered: boolean;
      readonly pendingUpdates: number;
      readonly lastErrorTime?: number | undefined;
      readonly lastErrorMessage?: string | undefined;
    }
  | {
      readonly step: "shutdown";
      readonly reason: ShutdownReason;
      /** False if the error came before the bot could receive. */
      readonly hadStarted: boolean;
      readonly error?: ErrorRecord | undefined;
    }
  | ({
      readonly step: "crash";
      readonly handler?: string | undefined;
      readonly error: ErrorRecord;
    } & AboutUpdate);

/** What the end of a process cut short. */
export interface Losses {
  /** The first few. The one that was last to begin a step comes first. */
  readonly updates: readonly CutShort[];
  /** How many there were in all. */
  readonly interrupted: number;
}

export interface CutShort extends AboutUpdate {
  /** The id of its entry. */
  readonly id: string;
  readonly bot: string;
  /** The handler or middleware that it was in. */
  readonly step?: string | undefined;
}

/** What a process's black box knows. These are facts, and none of them proves a cause. */
export interface Evidence {
  /** In bytes. The heap's are from before any freeze, since only the bot's own thread can read them. */
  readonly memory?:
    | { readonly rss: number; readonly heapUsed: number; readonly heapLimit: number }
    | undefined;
  /** For how long it had stood still. Absent if it had not. */
  readonly frozenFor?: number | undefined;
  /** By how much its cgroup's `oom_kill` count rose at its end. Absent where there is none to read. */
  readonly oomKills?: number | undefined;
  /** A part of the box was half written, so an update may be missing. */
  readonly torn?: true | undefined;
}

/** A user has blocked the bot, or unblocked it. A store keeps only how each user stands. */
export interface BlockEntry extends Stamp {
  readonly kind: "block";
  readonly userId: number;
  readonly blocked: boolean;
}

/** A person has resolved, muted or reopened an error group. */
export interface VerdictEntry extends Stamp {
  readonly kind: "verdict";
  readonly group: string;
  readonly state: "open" | "resolved" | "muted";
}
