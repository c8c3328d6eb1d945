import { errorMessageOf } from "../../redaction/thrown.js";
import { titleOf } from "./breadcrumbs.js";
import { checkClient, type ReportOptions } from "./options.js";
import { detailsOf, type ErrorReport, placeOf } from "./report.js";
import { createReporter, type Reporter } from "./reporter.js";
import { dropUpdateBody, scrub } from "./scrub.js";
import { callDetails, type Guard, guardOf, type Outgoing } from "./tracker.js";

/**
 * The part of a `rollbar` instance that is used.
 *
 * @example
 * const client: RollbarClient = new Rollbar({ accessToken });
 */
export interface RollbarClient {
  error(error: Error, custom: object, done: (error: unknown) => void): unknown;
  wait(callback: () => void): void;
}

/**
 * Private. The public hooks are set through `configure`, which replaces the user's own, and which
 * reinstalls the handler of uncaught exceptions without `exitOnUncaughtException`.
 */
interface Pipeline {
  notifier: {
    addTransform(step: (item: Item, options: unknown, next: (error: null, item: Item) => void) => void): void;
  };
  queue: {
    addPredicate(allows: (data: object) => boolean): void;
    pendingItems?: unknown[];
    pendingRequests?: unknown[];
  };
}

interface Item {
  err?: unknown;
  message?: string;
  data: Data;
}

interface Data {
  /** What the call was given. Rollbar removes it before sending. */
  _originalArgs?: unknown;
  request?: unknown;
  body?: { telemetry?: unknown[]; trace_chain?: { frames?: { locals?: unknown }[] }[] };
}

/** Rollbar fails an item that the user's own settings hold back, and says so only in words. */
const HELD_BACK = /^Rollbar is not enabled$|^Transmit disabled$/;

/**
 * Reports each failure to Rollbar, and keeps the token out of the client's other items.
 *
 * @example
 * subscribe(rollbar(new Rollbar({ accessToken })));
 */
export function rollbar(client: RollbarClient, options: ReportOptions = {}): Reporter {
  checkClient(
    "rollbar()",
    client,
    ["error", "wait", "client.notifier.addTransform", "client.queue.addPredicate"],
    "an instance, as from new Rollbar(options) or Rollbar.init(options)",
  );
  const pipeline = (client as RollbarClient & { client: Pipeline }).client;
  return createReporter(
    {
      name: "rollbar",
      guard: () => guardOf(pipeline, installHooks),
      hasSentAll: () =>
        [pipeline.queue.pendingItems, pipeline.queue.pendingRequests].every((list) => list?.length === 0),
      send: (report) =>
        new Promise<void>((resolve, reject) => {
          client.error(report.error, customFor(report), (error) =>
            error && !HELD_BACK.test(errorMessageOf(error)) ? reject(error) : resolve(),
          );
        }),
    },
    options,
  );
}

/** Rollbar lifts each of these keys to the top of the item. */
function customFor(report: ErrorReport): object {
  return {
    level: report.level === "fatal" ? "critical" : report.level,
    context: placeOf(report),
    fingerprint: report.fingerprint.join(" "),
    ...(report.userId !== undefined && { person: { id: String(report.userId) } }),
    telegram: detailsOf(report),
    tags: report.tags,
    extra: report.extra,
  };
}

function installHooks({ notifier, queue }: Pipeline, guard: Guard): void {
  const repeats = new WeakSet<object>();
  notifier.addTransform((item, _options, next) => {
    const { _originalArgs, ...data } = item.data;
    item.data = { ...scrub(data), _originalArgs };
    dropUpdateBody(item.data.request, "body", "POST");
    const outgoing = guard.outgoing(item.err);
    if (outgoing) finish(item.data, outgoing);
    else if (guard.reported.covers(item.err ?? item.message)) repeats.add(item.data);
    next(null, item);
  });
  queue.addPredicate((data) => !repeats.has(data));
}

function finish({ body }: Data, { report, includeContent }: Outgoing): void {
  if (body === undefined) return;
  // Rollbar has one list of telemetry for the whole process, and so for all users.
  body.telemetry = report.breadcrumbs.map((call) => ({
    type: "network",
    source: "server",
    level: call.ok ? "info" : "warning",
    timestamp_ms: call.time,
    body: {
      ...callDetails(call),
      url: titleOf(call),
      status_code: call.status ?? (call.ok ? 200 : (call.errorCode ?? call.httpStatus ?? 0)),
    },
  }));
  if (includeContent) return;
  for (const frame of body.trace_chain?.flatMap(({ frames = [] }) => frames) ?? []) delete frame.locals;
}
