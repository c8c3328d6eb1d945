import { AsyncResource } from "node:async_hooks";
import type { Events, UpdateEvent } from "../../core/events.js";
import { local, updateOf } from "../../core/lineage.js";
import { describeValue } from "../../core/options.js";
import { redactError } from "../../core/redact-error.js";
import type { Subscriber } from "../../core/subscribe.js";
import { isObject, isThenable } from "../../core/values.js";
import { type ReportOptions, type Settings, settingsOf } from "./options.js";
import { Outbox } from "./outbox.js";
import { type Breadcrumb, buildReport, type CulpritEvent, type ErrorReport, factsOf } from "./report.js";
import { scrub } from "./scrub.js";
import { StormLimit } from "./storm.js";
import { type ReportCounts, Tally } from "./tally.js";
import type { Tracker } from "./tracker.js";
import { addCall } from "./trail.js";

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
 * settles: `flushReports` and a crashing process wait for it, and the bot does not.
 *
 * @example
 * subscribe(reportErrors((report) => tracker.capture(report.error, { tags: report.tags })));
 */
export function reportErrors(send: (report: ErrorReport) => unknown, options: ReportOptions = {}): Reporter {
  if (typeof send !== "function") {
    throw new TypeError(`reportErrors(): pass the function that sends a report, not ${describeValue(send)}.`);
  }
  return createReporter({ name: "reportErrors", send: (report) => send(report) }, options);
}

export function createReporter(tracker: Tracker, options: ReportOptions): Reporter {
  const settings = settingsOf(`${tracker.name}()`, options);
  const tally = new Tally(tracker.name);
  const storm = new StormLimit(settings);
  const outbox = new Outbox(settings, tally.counts);
  const trails = local<Breadcrumb[]>("breadcrumbs");
  const scopes = local<AsyncResource>("tracker scope");

  function onRequest(event: Events["request.stop" | "request.exception"]): void {
    const update = updateOf(event);
    if (update === undefined) return;
    const trail = trails.get(update) ?? [];
    trails.set(update, trail);
    addCall(trail, event, settings.includeContent);
  }

  function onFailure(event: CulpritEvent): unknown {
    if (!event.culprit) return;
    const update = "span" in event ? updateOf(event) : undefined;
    const report = reviewed(buildReport(event, update, trails.get(update) ?? [], settings), event, settings);
    if (report === undefined) {
      tally.counts.filtered++;
      return;
    }

    // Taken even if it is dropped, or the tracker's own handlers would carry the storm on.
    const guard = tracker.guard?.();
    if (guard && !guard.take(event)) return;
    const fault = report.fingerprint.join("\n");
    const obstacle = !storm.allows(fault) ? "storm" : !outbox.hasRoom ? "backlog" : undefined;
    if (obstacle) {
      storm.dropped(fault);
      tally.drop(event, obstacle);
      return;
    }

    const dropped = storm.sent(fault);
    if (dropped > 0) report.dropped = dropped;
    guard?.expect({ report, includeContent: settings.includeContent });
    return outbox.post(() => tracker.send(report));
  }

  function isolate(update: UpdateEvent, work: () => void): void {
    if (tracker.guard?.() === undefined) {
      work();
      return;
    }
    const inScope = (): void => {
      scopes.set(update, new AsyncResource("gramscope.report"));
      work();
    };
    tracker.isolate?.(factsOf(update, settings), inScope, update);
  }

  return {
    name: tracker.name,
    counts: tally.counts,
    attach() {
      tracker.guard?.();
      return () => tally.close();
    },
    ...(tracker.guard && { "request.start": () => void tracker.guard?.() }),
    ...(tracker.isolate && { "update.wrap": isolate }),
    "request.stop": onRequest,
    "request.exception": onRequest,
    "handler.exception": onFailure,
    "middleware.exception": onFailure,
    "update.exception"(event) {
      // A framework's timeout ends an update from outside its scope.
      const scope = scopes.get(event);
      return scope ? scope.runInAsyncScope(onFailure, undefined, event) : onFailure(event);
    },
    "bot.init.exception": onFailure,
    "updates.init.exception": onFailure,
    "bot.shutdown": onFailure,
  };
}

/** The report as `beforeReport` leaves it, redacted again. If that throws, nothing is sent. */
function reviewed(draft: ErrorReport, event: CulpritEvent, settings: Settings): ErrorReport | undefined {
  if (settings.beforeReport === undefined) return draft;
  const verdict = settings.beforeReport(draft, event);
  if (verdict === false || verdict === null) return undefined;
  if (isThenable(verdict)) {
    Promise.resolve(verdict).catch(() => {});
    throw new TypeError('"beforeReport" returned a promise, and must be synchronous');
  }
  const isReport = isObject(verdict) && "error" in verdict && "fingerprint" in verdict;
  const { error, ...rest } = isReport ? (verdict as unknown as ErrorReport) : draft;
  return { ...scrub(rest), error: redactError(error) };
}
