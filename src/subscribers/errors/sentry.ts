import { type BotIdentity, warn } from "../../core/public.js";
import { redact } from "../../redaction/secrets.js";
import { inBackground, onWorkDone } from "../../util/host/background.js";
import { crash } from "../../util/host/crash.js";
import { nextTurn } from "../../util/host/timers.js";
import { asNumber, asString, read } from "../../util/values.js";
import { titleOf } from "./breadcrumbs.js";
import { checkClient, type ReportOptions } from "./options.js";
import { detailsOf, type ErrorReport, type Facts, placeOf, tagsOf } from "./report.js";
import { createReporter, type Reporter } from "./reporter.js";
import { dropUpdateBody, scrub } from "./scrub.js";
import { callDetails, type Guard, guardOf, type Outgoing } from "./tracker.js";

/**
 * The part of `@sentry/node` 10 or 11 that is used.
 *
 * @example
 * const sdk: SentrySdk = await import("@sentry/node");
 */
export interface SentrySdk {
  getClient(): object | undefined;
  captureException(error: unknown, hint?: object): string;
  getIsolationScope(): object;
  withIsolationScope(callback: (scope: SentryScope) => void): void;
  readonly makeNodeTransport?: unknown;
}

/** The other form of `withIsolationScope`, which enters a scope that exists. */
type EnterScope = (scope: object, work: () => void) => void;

interface SentryScope {
  clearBreadcrumbs(): unknown;
  setTags(tags: Record<string, string>): unknown;
  setContext(name: string, context: Record<string, unknown>): unknown;
  setUser(user: { id: string }): unknown;
}

interface Client {
  addEventProcessor(processor: (event: Event, hint: Hint) => Event | null | Promise<null>): void;
  on(hook: "postprocessEvent", callback: (event: Event, hint?: Hint) => void): () => void;
  on(hook: "beforeEnvelope", callback: (envelope: Envelope) => void): () => void;
  on(hook: "createDsc", callback: (context: { transaction?: string }) => void): () => void;
  on(hook: "afterSendEvent", callback: (event: Event, response: unknown) => void): () => void;
  flush(timeout: number): PromiseLike<boolean>;
  getDsn(): unknown;
  getOptions(): { enabled?: boolean; transport?: unknown };
  getTransport(): { flush(timeout: number): PromiseLike<boolean> } | undefined;
  /** Private, as is the next. The counts of what Sentry has discarded. */
  _outcomes?: object;
  _flushOutcomes?(): void;
}

interface Hint {
  originalException?: unknown;
}

interface Event {
  contexts?: { telegram?: { update?: unknown } };
  event_id?: string;
  transaction?: string;
  user?: { id?: string };
  fingerprint?: string[];
  breadcrumbs?: { timestamp?: number; category?: string; data?: Record<string, unknown> }[];
}

type Envelope = [header: unknown, items: [header: { type?: string }, payload: unknown][]];

const ANSWER_TIMEOUT = 30_000;
const UNIQUE = "gramscope-occurrence:";
const BOT_API_URL = /\/bot\d+(?::|%3a)/i;

const SHARED_SCOPE =
  "Sentry cannot give each update a scope of its own, because OpenTelemetry runs without Sentry's context manager. " +
  "Reports keep their user and Bot API calls, and lose other breadcrumbs. " +
  "Use Sentry 11 without enableOpenTelemetrySetup, or give your OpenTelemetry SDK a Sentry.SentryContextManager.";

let occurrences = 0;

/** The clients whose updates all run in one scope, so that what it holds may be about any user. */
const sharingOneScope = new WeakSet<object>();

/**
 * Reports each failure to Sentry, runs each update in an isolation scope of its own, and keeps the token
 * out of everything else that Sentry sends, its HTTP breadcrumbs and spans included.
 *
 * @example
 * import * as Sentry from "@sentry/node";
 *
 * Sentry.init({ dsn });
 * subscribe(sentry(Sentry));
 */
export function sentry(Sentry: SentrySdk, options: ReportOptions = {}): Reporter {
  checkClient(
    "sentry()",
    Sentry,
    ["captureException", "withIsolationScope", "getClient", "getIsolationScope"],
    'the module, as from import * as Sentry from "@sentry/node"',
  );
  const outsideUpdates = Sentry.getIsolationScope();
  return createReporter(
    {
      name: "sentry",
      guard() {
        const client = Sentry.getClient() as Client | undefined;
        return client && guardOf(client, installHooks);
      },
      isolate: (facts, work, source) => isolate(Sentry, facts, work, source),
      leave: (work) => (Sentry.withIsolationScope as EnterScope)(outsideUpdates, work),
      send: (report) => send(Sentry, report),
    },
    options,
  );
}

function isolate(Sentry: SentrySdk, facts: Facts, work: () => void, source: BotIdentity): void {
  const outer = Sentry.getIsolationScope();
  Sentry.withIsolationScope((scope) => {
    // Sentry 10 forks scopes in its own context manager, which it leaves out beside another SDK.
    if (scope === outer) noteSharedScope(Sentry.getClient(), source);
    else dedicate(scope, facts);
    work();
  });
}

function dedicate(scope: SentryScope, facts: Facts): void {
  // What the scope inherits may be about other users.
  scope.clearBreadcrumbs();
  scope.setTags(tagsOf(facts));
  scope.setContext("telegram", { ...facts });
  if (facts.userId !== undefined) scope.setUser({ id: String(facts.userId) });
}

function noteSharedScope(client: object | undefined, source: BotIdentity): void {
  if (client === undefined || sharingOneScope.has(client)) return;
  sharingOneScope.add(client);
  warn(source, "shared_scope", SHARED_SCOPE, { printIfUnheard: true });
}

async function send(Sentry: SentrySdk, report: ErrorReport): Promise<void> {
  const client = Sentry.getClient() as Client | undefined;
  if (client === undefined) throw new Error("Sentry.init() has not been called");
  const id = Sentry.captureException(report.error, hintFor(report));

  let stopListening = (): void => {};
  const answered = new Promise((resolve) => {
    stopListening = client.on("afterSendEvent", (event, response) => {
      if (event.event_id === id) resolve({ status: read(response, "statusCode") });
    });
  });
  // An event that the user's filters discard is never sent, and only a flush tells when that is settled.
  const flushed = client.flush(ANSWER_TIMEOUT).then((done) => nextTurn().then(() => done));
  // After a flush that timed out the report stays pending, so that `maxPending` bounds the flushes: each
  // leaves memory behind on a request that hangs.
  const outcome = await Promise.race([answered, flushed.then((done) => done || answered)]).finally(
    stopListening,
  );
  if (outcome === true) return;

  const status = asNumber(read(outcome, "status"));
  if (status !== undefined && status >= 400) throw new Error(`Sentry answered with status ${status}`);
  // Another transport need not give a status.
  const { enabled, transport } = client.getOptions();
  const expectsStatus = enabled !== false && client.getDsn() && transport === Sentry.makeNodeTransport;
  if (status === undefined && expectsStatus) {
    throw new Error("Sentry could not be reached, or is limiting the rate");
  }
}

function hintFor(report: ErrorReport): object {
  const { traceId, spanId } = report;
  return {
    mechanism: { type: "auto.function.gramscope", handled: report.level !== "fatal" },
    captureContext: {
      level: report.level,
      tags: report.tags,
      extra: report.extra,
      // Dedupe would take the same fault for the next user as a repeat. `finish` removes the unique part.
      fingerprint: [...report.fingerprint, `${UNIQUE}${++occurrences}`],
      contexts: {
        telegram: detailsOf(report),
        ...(traceId !== undefined && { trace: { trace_id: traceId, span_id: spanId } }),
      },
    },
  };
}

function installHooks(client: Client, guard: Guard): void {
  // It runs after the processors of the integrations, which were added by `init`.
  client.addEventProcessor((event, { originalException }) => {
    const outgoing = guard.outgoing(originalException);
    if (outgoing) return finish(sharingOneScope.has(client) ? impersonal(event) : event, outgoing);
    if (!guard.reported.covers(originalException)) return event;
    // Sentry's own handler ends the process as soon as its event is settled, so it waits for all subscribers.
    return crash.sending?.then(() => null) ?? null;
  });
  // By now Sentry has cut contexts at `normalizeDepth`, which leaves "[Object]" of an update's message.
  client.on("postprocessEvent", ({ contexts }, hint) => {
    const update = guard.outgoing(hint?.originalException)?.report.update;
    if (update !== undefined && contexts?.telegram?.update) contexts.telegram.update = update;
  });
  // Streamed spans and logs pass no event processor.
  client.on("beforeEnvelope", scrubEnvelope);
  // A webhook's path names its trace, and that name goes to other servers in the `baggage` header.
  client.on("createDsc", (context) => {
    if (context.transaction) context.transaction = redact(context.transaction);
  });
  onWorkDone(() => sendClientReport(client));
}

/** Sentry would send this right after us, at almost every end, and wait for the answer without a limit. */
function sendClientReport(client: Client): void {
  if (Object.keys(client._outcomes ?? {}).length === 0) return;
  const send = () => {
    client._flushOutcomes?.();
    return client.getTransport()?.flush(ANSWER_TIMEOUT);
  };
  inBackground(send, { what: "Sentry's own statistics" }).catch(() => {});
}

function impersonal({ user, breadcrumbs, ...event }: Event): Event {
  return event;
}

function finish(event: Event, { report, includeContent }: Outgoing): Event {
  const calls = report.breadcrumbs.map((call) => ({
    timestamp: call.time / 1000,
    category: call.kind ? "telegram.operation" : "telegram.request",
    message: titleOf(call),
    level: call.ok ? "info" : "warning",
    data: callDetails(call),
  }));
  const hasRequests = report.breadcrumbs.some(({ kind }) => kind === undefined);
  const others = (event.breadcrumbs ?? []).filter(({ category, data }) =>
    category === "console" ? includeContent : !hasRequests || !BOT_API_URL.test(asString(data?.url) ?? ""),
  );
  return {
    ...event,
    transaction: placeOf(report),
    // It replaces the scope's id even when there is none, since `beforeReport` may have removed it.
    user: { ...event.user, id: report.userId?.toString() },
    fingerprint: event.fingerprint?.filter((part) => !part.startsWith(UNIQUE)),
    breadcrumbs: [...others, ...calls].sort((a, b) => (a.timestamp ?? 0) - (b.timestamp ?? 0)),
  };
}

function scrubEnvelope(envelope: Envelope): void {
  envelope[0] = scrub(envelope[0]);
  for (const item of envelope[1]) {
    // The header of an attachment states its length.
    if (typeof item[1] === "string" || ArrayBuffer.isView(item[1])) continue;
    const payload = scrub(item[1]);
    item[1] = payload;
    dropUpdateBody(read(payload, "request"), "data");
    for (const attributes of spanAttributesIn(payload)) dropUpdateBody(attributes, "http.request.body.data");
  }
}

/** Spans travel either inside a transaction or as a stream of items. */
function spanAttributesIn(payload: unknown): unknown[] {
  const spans = [read(read(payload, "contexts"), "trace"), read(payload, "spans"), read(payload, "items")];
  return spans.flat().map((span) => read(span, "attributes") ?? read(span, "data"));
}
