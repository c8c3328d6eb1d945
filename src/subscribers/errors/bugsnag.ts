import { titleOf } from "./breadcrumbs.js";
import { checkClient, type ReportOptions } from "./options.js";
import { detailsOf, type ErrorReport, type Facts, placeOf } from "./report.js";
import { flushBeforeExit } from "./report-queue.js";
import { createReporter, type Reporter } from "./reporter.js";
import { dropUpdateBody, scrub, scrubFields } from "./scrub.js";
import { callDetails, type Guard, guardOf, type Outgoing, sinceUpdateBegan, UPDATE_MARK } from "./tracker.js";

/**
 * The part of `@bugsnag/node`, or of a client that it made, that is used.
 *
 * @example
 * const client: BugsnagClient = Bugsnag.start({ apiKey });
 */
export interface BugsnagClient {
  notify(error: Error, onError: undefined, done: (error: unknown) => void): void;
  addOnError(callback: (event: object) => boolean | Promise<boolean>): void;
  leaveBreadcrumb(message: string, metadata: object, type: "process"): void;
  getPlugin(name: string): unknown;
  isStarted?(): boolean;
}

type Contextualize = (work: () => void, onError: (event: Event) => void) => void;

interface Event {
  readonly originalError: unknown;
  errors: unknown;
  request: unknown;
  context?: string;
  groupingHash?: string;
  severity: string;
  unhandled: boolean;
  breadcrumbs: Crumb[];
  /** Private. Nothing public lists the sections of the metadata. */
  _metadata: Record<string, unknown>;
  getUser(): { id?: string; email?: string; name?: string };
  setUser(id?: string, email?: string, name?: string): void;
  addMetadata(section: string, values: object): void;
  setTraceCorrelation?(traceId: string, spanId?: string): void;
}

interface Crumb {
  type: string;
  message: string;
  metadata: object;
  timestamp: Date;
}

/**
 * Reports each failure to Bugsnag, runs each update in a context of its own, and keeps the token out of
 * the client's other events.
 *
 * @example
 * subscribe(bugsnag(Bugsnag.start({ apiKey })));
 */
export function bugsnag(client: BugsnagClient, options: ReportOptions = {}): Reporter {
  checkClient(
    "bugsnag()",
    client,
    ["notify", "addOnError", "leaveBreadcrumb", "getPlugin"],
    'the client, as from import Bugsnag from "@bugsnag/node"',
  );
  const isStarted = (): boolean => client.isStarted?.() ?? true;
  let guard: Guard | undefined;
  let contextualize: Contextualize | undefined;

  return createReporter(
    {
      name: "bugsnag",
      guard() {
        if (guard || !isStarted()) return guard;
        // Only the root client has plugins, and within a context every call goes to a clone.
        contextualize = client.getPlugin("contextualize") as Contextualize | undefined;
        guard = guardOf(client, installHook);
        return guard;
      },
      isolate(facts, work) {
        if (contextualize === undefined) return work();
        contextualize(
          () => {
            client.leaveBreadcrumb(UPDATE_MARK, { type: facts.updateType }, "process");
            work();
          },
          (event) => {
            if (!guard?.outgoing(event.originalError)) describeUpdate(event, facts);
          },
        );
      },
      // Each context is a clone of the root client, not of the context around it.
      leave: (work) => (contextualize ? contextualize(work, () => {}) : work()),
      send: (report) =>
        new Promise<void>((resolve, reject) => {
          if (!isStarted()) throw new Error("Bugsnag.start() has not been called");
          client.notify(report.error, undefined, (error) => (error ? reject(error) : resolve()));
        }),
    },
    options,
  );
}

function installHook(client: BugsnagClient, guard: Guard): void {
  // It runs after the plugin that adds source lines.
  client.addOnError((given) => {
    const event = given as Event;
    const outgoing = guard.outgoing(event.originalError);
    if (outgoing) {
      describeReport(event, outgoing);
    } else if (guard.reported.covers(event.originalError)) {
      // Bugsnag's own handler ends the process as soon as its event is settled, so it waits for ours.
      return flushBeforeExit()?.then(() => false) ?? false;
    }
    scrubFields(event, ["errors", "request", "context", "groupingHash", "_metadata"]);
    dropUpdateBody(event.request, "body");
    dropUpdateBody(event._metadata.request, "body");
    event.breadcrumbs = event.breadcrumbs.map(({ type, message, metadata, timestamp }) =>
      sendable(scrub({ type, message, metadata, timestamp })),
    );
    return true;
  });
}

function describeUpdate(event: Event, facts: Facts): void {
  event.addMetadata("telegram", facts);
  if (facts.userId !== undefined && event.getUser().id === undefined) event.setUser(String(facts.userId));
}

function describeReport(event: Event, { report, includeContent }: Outgoing): void {
  // Sections are shared with the client until they are copied.
  event._metadata = scrub(event._metadata);
  const { email, name } = event.getUser();
  event.setUser(report.userId?.toString(), email, name);
  event.addMetadata("telegram", detailsOf(report));
  event.addMetadata("tags", report.tags);
  event.addMetadata("extra", report.extra);
  event.context = placeOf(report);
  event.groupingHash = report.fingerprint.join(" ");
  event.severity = report.level === "fatal" ? "error" : report.level;
  event.unhandled = report.level === "fatal";
  if (report.traceId !== undefined) event.setTraceCorrelation?.(report.traceId, report.spanId);

  const others = sinceUpdateBegan(event.breadcrumbs).filter(
    ({ message }) => includeContent || message !== "Console output",
  );
  event.breadcrumbs = [...others, ...callsOf(report)].sort((a, b) => +a.timestamp - +b.timestamp);
}

function callsOf(report: ErrorReport): Crumb[] {
  return report.breadcrumbs.map((call) => ({
    type: "request",
    message: titleOf(call),
    metadata: callDetails(call),
    timestamp: new Date(call.time),
  }));
}

/** Bugsnag's API names a breadcrumb's fields otherwise than its callbacks do. */
function sendable(crumb: Crumb): Crumb & { toJSON(): object } {
  return {
    ...crumb,
    toJSON() {
      return { type: this.type, name: this.message, timestamp: this.timestamp, metaData: this.metadata };
    },
  };
}
