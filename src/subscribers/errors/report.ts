import {
  nearestTraced,
  type OperationKind,
  type StrayErrorEvent,
  type UpdateEvent,
} from "../../core/public.js";
import type { FailureSource } from "../../history/entry.js";
import { type FailureEvent, isFatal } from "../../history/failure.js";
import { redactError } from "../../redaction/redact-error.js";
import type { RequestReason } from "../../telegram/reasons.js";
import type { UpdateType } from "../../telegram/updates.js";
import { describeSite } from "../../util/site.js";
import { fingerprintOf } from "../shared/fingerprint.js";
import { scrub } from "./scrub.js";

/**
 * The event that a report is made from.
 *
 * @example
 * const contextOf = (event: CulpritEvent) => ("context" in event ? event.context : undefined);
 */
export type CulpritEvent = FailureEvent;

/**
 * One Bot API call or operation that the update made before it failed.
 *
 * @example
 * const refused = report.breadcrumbs.filter((call: Breadcrumb) => !call.ok);
 */
export interface Breadcrumb {
  /** Epoch ms of the call's start. */
  time: number;
  /** Absent for a Bot API call. */
  kind?: OperationKind;
  /** For an operation, its name. */
  method: string;
  ok: boolean;
  /** Milliseconds. */
  duration: number;
  errorCode?: number;
  reason?: RequestReason;
  /** The HTTP status of an answer that was not the Bot API's. */
  httpStatus?: number;
  /** The chat that a failed call was aimed at, and its new id if it has become a supergroup. */
  chatId?: number;
  migrateToChatId?: number;
  /** With `includeContent`: the start of the text or caption that was sent. */
  text?: string;
  /** These are an operation's. A host that occurs in the update needs `includeContent`. */
  host?: string;
  system?: string;
  status?: number;
  /** Its error's code, or else its type. */
  code?: string;
}

/** Which bot and update something happened in. */
export interface Facts {
  bot: string;
  framework: string;
  updateType?: UpdateType;
  updateId?: number;
  chatType?: string;
  chatId?: number;
  userId?: number;
}

/**
 * One failure, safe to send anywhere.
 *
 * @example
 * subscribe(reportErrors((report: ErrorReport) => console.error(report.handler, report.error)));
 */
export interface ErrorReport extends Facts {
  /** A redacted copy, with the original's type, stack and causes. */
  error: Error;
  /** What the error escaped from, or else the name of its event. */
  source: FailureSource;
  /** `fatal` when the bot could not start, its polling died or the process crashed. */
  level: "fatal" | "error" | "warning" | "info";
  /** The bot's own release, where one is known. */
  release?: string;
  /** Epoch ms of the failure. */
  time: number;
  handler?: string;
  middleware?: string;
  /** That step's function and where it was registered, as `placeOrder (src/orders.ts:14)`. */
  site?: string;
  traceId?: string;
  spanId?: string;
  /** The update's last 20 API calls and operations, oldest first. */
  breadcrumbs: Breadcrumb[];
  /** Equal for every occurrence of one fault. It groups reports, and bounds a storm. */
  fingerprint: string[];
  /** Short values to search by. */
  tags: Record<string, string>;
  /** For `beforeReport` to fill. */
  extra: Record<string, unknown>;
  /** With `includeContent`: the update as Telegram sent it. */
  update?: unknown;
  /** How many reports of this fault were dropped since the last one that was sent. */
  dropped?: number;
}

/** What the user has opted to send. */
export interface Disclosure {
  readonly includeIds: boolean;
  readonly includeContent: boolean;
}

/** An update's event, or another that tells what it knows of one under the same names. */
type AboutUpdate = Pick<UpdateEvent, "bot" | "framework" | "updateId" | "chatType" | "chatId" | "userId"> & {
  readonly type?: UpdateType;
};

export function updateFacts(update: AboutUpdate, { includeIds }: Pick<Disclosure, "includeIds">): Facts {
  const facts: Facts = { bot: update.bot, framework: update.framework };
  if (update.type !== undefined) facts.updateType = update.type;
  if (update.updateId !== undefined) facts.updateId = update.updateId;
  if (update.chatType !== undefined) facts.chatType = update.chatType;
  if (includeIds && update.chatId !== undefined) facts.chatId = update.chatId;
  if (includeIds && update.userId !== undefined) facts.userId = update.userId;
  return facts;
}

export function buildReport(
  source: ErrorReport["source"],
  event: CulpritEvent,
  update: UpdateEvent | undefined,
  breadcrumbs: readonly Breadcrumb[],
  settings: Disclosure,
): ErrorReport {
  const traced = "span" in event ? nearestTraced(event) : (event as Partial<StrayErrorEvent>);
  const site = "site" in event ? describeSite(event.site) : undefined;
  const report: ErrorReport = {
    ...updateFacts(update ?? event, settings),
    error: redactError(event.error),
    source,
    level: isFatal(source) ? "fatal" : "error",
    time: Date.now(),
    ...(event.release !== undefined && { release: event.release }),
    ...("handler" in event && { handler: event.handler }),
    ...("middleware" in event && { middleware: event.middleware }),
    ...(site !== undefined && { site }),
    ...(traced?.traceId !== undefined && { traceId: traced.traceId, spanId: traced.spanId }),
    breadcrumbs: breadcrumbs.map((call) => ({ ...call })),
    fingerprint: [],
    tags: {},
    extra: {},
    ...(update && settings.includeContent && { update: scrub(update.update) }),
  };
  report.fingerprint = [report.bot, placeOf(report), ...fingerprintOf(event.error, report.error)];
  report.tags = tagsOf(report);
  return report;
}

/** The handler, middleware or start-up step that failed. */
export function placeOf(report: ErrorReport): string {
  return report.handler ?? report.middleware ?? report.source;
}

export function tagsOf(facts: Facts & Partial<ErrorReport>): Record<string, string> {
  const tags: Record<string, string> = { "telegram.bot": facts.bot };
  if (facts.release !== undefined) tags["telegram.release"] = facts.release;
  if (facts.updateType !== undefined) tags["telegram.update_type"] = facts.updateType;
  if (facts.handler !== undefined) tags["telegram.handler"] = facts.handler;
  if (facts.middleware !== undefined) tags["telegram.middleware"] = facts.middleware;
  return tags;
}

/** The `telegram` section of a tracker's item: whatever the tracker has no field of its own for. */
export function detailsOf(report: ErrorReport): Record<string, unknown> {
  const { error, level, time, breadcrumbs, fingerprint, tags, extra, ...details } = report;
  return details;
}
