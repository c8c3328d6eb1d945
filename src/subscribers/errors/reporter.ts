import {
  current,
  type Events,
  local,
  type SpanEvent,
  type Subscriber,
  subscribe,
  type UpdateEvent,
  updateOf,
} from "../../core/public.js";
import type { FailureSource } from "../../history/entry.js";
import { hearFailures } from "../../history/failure.js";
import { describeValue } from "../../options/check.js";
import { redactError } from "../../redaction/redact-error.js";
import { captureContext, type InContext } from "../../util/host/async-context.js";
import { asLastWords, crash } from "../../util/host/crash.js";
import { isObject, isThenable } from "../../util/values.js";
import { addBreadcrumb, operationBreadcrumb, requestBreadcrumb } from "./breadcrumbs.js";
import { DropCounter, type ReportCounts } from "./drop-counter.js";
import { type ReportOptions, type Settings, settingsOf } from "./options.js";
import { type Breadcrumb, buildReport, type CulpritEvent, type ErrorReport, updateFacts } from "./report.js";
import { ReportQueue } from "./report-queue.js";
import { scrub } from "./scrub.js";
import { StormLimit } from "./storm.js";
import type { Tracker } from "./tracker.js";

/**
 * A subscriber that reports errors, and counts what became of them.
 *
 * @example
 * const reporter: Reporter = sentry(Sentry);
 * subscribe(reporter);
 * console.log(reporter.counts.dropped);
 */
export type Reporter = Subscriber & { readonly counts: Readonly<ReportCounts> };

/**
 * Reports each failure once, to any tracker. If `send` returns a promise, the report is pending until it
 * settles: `flush` and a crashing process wait for it, and the bot does not.
 *
 * @example
 * subscribe(reportErrors((report) => tracker.capture(report.error, { tags: report.tags })));
 */
export function reportErrors(send: (report: ErrorReport) => unknown, options: ReportOptions = {}): Reporter {
  if (typeof send !== "function") {
    throw new TypeError(`reportErrors(): pass the function that sends a report, not ${describeValue(send)}.`);
  }
  // It may write to an admin through the bot, just before the error ends the process.
  return createReporter({ name: "reportErrors", send: (report) => asLastWords(() => send(report)) }, options);
}

export function createReporter(tracker: Tracker, options: ReportOptions): Reporter {
  const settings = settingsOf(`${tracker.name}()`, options);
  const drops = new DropCounter(tracker.name);
  const storm = new StormLimit(settings);
  const queue = new ReportQueue(tracker.name, settings, drops.counts);
  const breadcrumbs = local<Breadcrumb[]>("breadcrumbs");
  const scopes = local<InContext>("tracker scope");

  const onRequest = (event: Events["request.stop"]): void => leaveBreadcrumb(event, requestBreadcrumb);
  const onOperation = (event: Events["operation.stop"]): void => leaveBreadcrumb(event, operationBreadcrumb);

  function leaveBreadcrumb<Call extends SpanEvent>(
    event: Call,
    describe: (event: Call, settings: Settings) => Breadcrumb,
  ): void {
    const update = updateOf(event);
    if (update === undefined) return;
    const calls = breadcrumbs.get(update) ?? [];
    breadcrumbs.set(update, calls);
    addBreadcrumb(calls, describe(event, settings));
  }

  function onFailure(source: FailureSource, event: CulpritEvent): unknown {
    // The listener that took an uncaught error may be the tracker's own, or may have handed it to the tracker.
    const isUncaught = source === "error.unhandled" || source === "crash";
    if (isUncaught && tracker.guard?.()?.reportedByClient.covers(event.error)) return;
    // A framework's timeout ends an update from outside its scope.
    const scope = source === "update" ? scopes.get(event as UpdateEvent) : undefined;
    if (scope) return scope(() => send(source, event));
    if (source !== "error.captured" || !current()?.ended) return send(source, event);
    // What an update has left running is still in its scope, but may by now serve somebody else.
    let delivery: unknown;
    leaveScope(() => {
      delivery = send(source, event);
    });
    return delivery;
  }

  function send(source: FailureSource, event: CulpritEvent): unknown {
    drops.catchUp();
    const span = "span" in event ? event : "parent" in event ? event.parent : undefined;
    const update = span && updateOf(span);
    const report = reviewed(
      buildReport(source, event, update, breadcrumbs.get(update) ?? [], settings),
      event,
      settings,
    );
    if (report === undefined) {
      drops.counts.filtered++;
      return;
    }

    // Taken even if it is dropped, or the tracker's own handlers would carry the storm on.
    const guard = tracker.guard?.();
    if (guard && !guard.take(event)) return;
    const fault = report.fingerprint.join("\n");
    const obstacle = !storm.allows(fault) ? "storm" : !queue.hasRoom ? "backlog" : undefined;
    if (obstacle) {
      storm.dropped(fault);
      drops.drop(event, obstacle);
      return;
    }

    const dropped = storm.sent(fault);
    if (dropped > 0) report.dropped = dropped;
    guard?.expect({ report, includeContent: settings.includeContent });
    return queue.post(() => tracker.send(report));
  }

  function isolate(update: UpdateEvent, work: () => void): void {
    if (tracker.guard?.() === undefined) {
      work();
      return;
    }
    const inScope = (): void => {
      scopes.set(update, captureContext());
      work();
    };
    tracker.isolate?.(updateFacts(update, settings), inScope, update);
  }

  function leaveScope(work: () => void): void {
    if (tracker.leave && tracker.guard?.()) tracker.leave(work);
    else work();
  }

  const sender = {
    name: tracker.name,
    exitTimeout: settings.exitTimeout,
    flush() {
      drops.tell();
      return crash.begun && tracker.hasSentAll?.() ? true : queue.flush();
    },
  } satisfies Subscriber;

  function close(): void {
    drops.close();
    // What is on its way still counts for `flush()` and for a crash.
    void queue.flush()?.then(subscribe(sender));
  }

  return {
    ...sender,
    counts: drops.counts,
    attach() {
      tracker.guard?.();
      return close;
    },
    ...(tracker.guard && { "request.start": () => void tracker.guard?.() }),
    ...(tracker.isolate && { "update.wrap": isolate, "detach.wrap": leaveScope }),
    "request.stop": onRequest,
    "request.exception": onRequest,
    "operation.stop": onOperation,
    "operation.exception": onOperation,
    ...hearFailures(onFailure),
  };
}

/** The report as `beforeReport` leaves it, redacted again. If that throws, nothing is sent. */
function reviewed(report: ErrorReport, event: CulpritEvent, settings: Settings): ErrorReport | undefined {
  if (settings.beforeReport === undefined) return report;
  const returned = settings.beforeReport(report, event);
  if (returned === false || returned === null) return undefined;
  if (isThenable(returned)) {
    Promise.resolve(returned).catch(() => {});
    throw new TypeError('"beforeReport" returned a promise, and must be synchronous');
  }
  const isReport = isObject(returned) && "error" in returned && "fingerprint" in returned;
  const { error, ...rest } = isReport ? (returned as unknown as ErrorReport) : report;
  return { ...scrub(rest), error: redactError(error) };
}
