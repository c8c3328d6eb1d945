import { redactError } from "../../redaction/redact-error.js";
import { errorMessageOf } from "../../redaction/thrown.js";
import { patchAccess } from "../../util/patch.js";
import { titleOf } from "./breadcrumbs.js";
import { checkClient, type ReportOptions } from "./options.js";
import { detailsOf, type ErrorReport, placeOf } from "./report.js";
import { flushBeforeExit } from "./report-queue.js";
import { createReporter, type Reporter } from "./reporter.js";
import { dropUpdateBody, scrub, scrubFields } from "./scrub.js";
import { callDetails, type Guard, guardOf, sinceUpdateBegan, UPDATE_MARK } from "./tracker.js";

/**
 * The part of a `@honeybadger-io/js` client that is used.
 *
 * @example
 * const client: HoneybadgerClient = Honeybadger.configure({ apiKey });
 */
export interface HoneybadgerClient {
  notifyAsync(error: Error, notice: object): Promise<void>;
  beforeNotify(handler: (notice?: object) => boolean | Promise<boolean>): unknown;
  beforeEvent?(handler: (event: Record<string, unknown>) => void): unknown;
  run(callback: () => void): unknown;
  clear?(): unknown;
  setContext(context: Record<string, unknown>): unknown;
  addBreadcrumb(message: string, options: Record<string, unknown>): unknown;
}

interface Notice extends Record<string, unknown> {
  backtrace?: object[];
  afterNotify?(error?: unknown, notice?: Notice): void;
}

interface Crumb {
  message: string;
  timestamp: string;
}

const SENT_FIELDS = [
  ...["name", "message", "stack", "backtrace", "fingerprint", "tags", "component", "action"],
  ...["url", "context", "params", "session", "headers", "cgiData", "details"],
];

/** Honeybadger rejects a notice that the user's own settings hold back, and says so only in words. */
const HELD_BACK = /^honeybadger\.js is |^beforeNotify handlers/;

/**
 * Reports each failure to Honeybadger, runs each update in a context of its own, and keeps the token out
 * of the client's other notices and events.
 *
 * @example
 * subscribe(honeybadger(Honeybadger.configure({ apiKey })));
 */
export function honeybadger(client: HoneybadgerClient, options: ReportOptions = {}): Reporter {
  checkClient(
    "honeybadger()",
    client,
    ["notifyAsync", "beforeNotify", "run", "setContext", "addBreadcrumb"],
    'the client, as from import Honeybadger from "@honeybadger-io/js"',
  );
  return createReporter(
    {
      name: "honeybadger",
      guard: () => guardOf(client, installHooks),
      isolate: (facts, work) =>
        client.run(() => {
          client.setContext({ user_id: facts.userId, telegram: facts });
          client.addBreadcrumb(UPDATE_MARK, { metadata: { type: facts.updateType } });
          work();
        }),
      leave: (work) =>
        client.run(() => {
          // A run starts with a copy of the one around it.
          client.clear?.();
          work();
        }),
      send: (report) =>
        client.notifyAsync(report.error, noticeFor(report)).catch((error: unknown) => {
          if (!HELD_BACK.test(errorMessageOf(error))) throw error;
        }),
    },
    options,
  );
}

function noticeFor(report: ErrorReport): object {
  // Honeybadger splits a tag at spaces and commas.
  const tags = Object.entries(report.tags).map(([key, value]) => `${key}:${value}`.replace(/[\s,]+/g, "_"));
  return {
    component: report.bot,
    action: placeOf(report),
    fingerprint: report.fingerprint.join(" "),
    tags: [...tags, `level:${report.level}`],
    context: { ...report.extra, user_id: report.userId, telegram: detailsOf(report) },
  };
}

function installHooks(client: HoneybadgerClient, guard: Guard): void {
  client.beforeNotify((given) => {
    const notice = given as Notice | null | undefined;
    if (!notice) return true;
    const report = guard.outgoing(notice.originalError)?.report;
    if (!report && guard.reported.covers(notice.originalError ?? notice.message)) return discard(notice);

    scrubFields(notice, SENT_FIELDS);
    dropUpdateBody(notice, "params");
    if (notice.cause) notice.cause = redactError(notice.cause);
    for (const frame of notice.backtrace ?? []) convertWhenSet(frame, "source", scrub);
    convertWhenSet<Crumb[]>(notice, "__breadcrumbs", (crumbs) =>
      scrub(report ? breadcrumbsOf(report, crumbs) : crumbs),
    );
    return true;
  });
  // Insights events hold console output, and the path of each webhook request.
  client.beforeEvent?.((event) => scrubFields(event, Object.keys(event)));
}

/** Honeybadger's own handlers end the process as soon as their notice is settled, so it waits for ours. */
async function discard(notice: Notice): Promise<false> {
  const { afterNotify } = notice;
  // The failure was reported, so a `notifyAsync` in the bot's error handler must not reject.
  if (afterNotify) notice.afterNotify = () => afterNotify(undefined, notice);
  await flushBeforeExit();
  return false;
}

/** Honeybadger adds source lines and breadcrumbs after its last hook has run. */
function convertWhenSet<Value>(target: object, key: string, convert: (value: Value) => Value): void {
  // Honeybadger copies a frame's fields, so the key must be a plain one from the start.
  patchAccess(Object.assign(target, { [key]: undefined }) as Record<string, Value>, key, { set: convert });
}

function breadcrumbsOf(report: ErrorReport, crumbs: Crumb[]): Crumb[] {
  const calls = report.breadcrumbs.map((call) => ({
    category: "request",
    message: titleOf(call),
    metadata: callDetails(call),
    timestamp: new Date(call.time).toISOString(),
  }));
  return [...sinceUpdateBegan(crumbs), ...calls].sort(
    (a, b) => Date.parse(a.timestamp) - Date.parse(b.timestamp),
  );
}
