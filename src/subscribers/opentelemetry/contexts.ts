import type { Context, Span } from "@opentelemetry/api";
import { type SpanEvent, type Wrapper, warn } from "../../core/public.js";
import { context, createContextKey, trace } from "./api.js";

// Each wrapper builds its context when it runs. One built earlier would undo the scope that another
// subscriber's wrapper has entered since, as Sentry keeps its scopes in this same context.

/** The key behind `suppressTracing` of @opentelemetry/core, which the API alone does not export. */
const SUPPRESSED = createContextKey("OpenTelemetry SDK Context Key SUPPRESS_TRACING");

/** Makes `span` the active span. */
export function within(span: Span): Wrapper {
  return enter.bind(undefined, span);
}

/** `within`, for a span that owes nothing to the code around it. */
export function afreshWithin(span: Span): Wrapper {
  return enterAfresh.bind(undefined, span);
}

function enter(span: Span, work: () => void): void {
  context.with(trace.setSpan(context.active(), span), work);
}

function enterAfresh(span: Span, work: () => void): void {
  context.with(trace.setSpan(unsuppressed(context.active()), span), work);
}

/** Keeps HTTP instrumentation from recording a request, whose URL holds the token. */
export const untraced: Wrapper = (work) => context.with(context.active().setValue(SUPPRESSED, true), work);

export function unsuppressed(active: Context): Context {
  return active.getValue(SUPPRESSED) ? active.deleteValue(SUPPRESSED) : active;
}

/** Gives the steps of one update their contexts. Each runs inside the one before, but all are its children. */
export class Siblings {
  readonly #update: Span;
  #parent: Context | undefined;
  /** A context that differs from `#parent` only in its span. Contexts are dear, so that one serves again. */
  #alike: Context | undefined;

  constructor(update: Span) {
    this.#update = update;
  }

  /** The active context, with the update as its span. */
  parent(): Context {
    const active = context.active();
    if (this.#parent === undefined || active !== this.#alike) {
      this.#parent = trace.getSpan(active) === this.#update ? active : trace.setSpan(active, this.#update);
      this.#alike = active;
    }
    return this.#parent;
  }

  /** Makes a step's `span` the active span. */
  within(span: Span): Wrapper {
    return this.#enter.bind(this, span);
  }

  #enter(span: Span, work: () => void): void {
    const active = context.active();
    const entered = trace.setSpan(active, span);
    if (active === this.#alike) this.#alike = entered;
    context.with(entered, work);
  }
}

/** A provider can be made without a context manager, and then none of these wrappers has any effect. */
export function warnUnlessContextWorks(event: SpanEvent): void {
  const entered = context.active().setValue(SUPPRESSED, true);
  if (context.with(entered, () => context.active().getValue(SUPPRESSED))) return;
  warn(
    event,
    "no_context_manager",
    "OpenTelemetry has no context manager, so your own spans do not join an update's trace, and HTTP " +
      "instrumentation records the bot token. Start the SDK with NodeSDK or startSdk(), or call " +
      "context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable()).",
  );
}
