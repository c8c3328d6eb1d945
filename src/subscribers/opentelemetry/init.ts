import type { Subscriber } from "../../core/public.js";
import { context, SUBSCRIBER, trace } from "./api.js";
import { within } from "./contexts.js";
import { botAttributes, describeBotInit, describeUpdatesInit } from "./describe.js";
import { endSpan, type StartSpan } from "./spans.js";
import { tracedOf } from "./traced.js";

/** The spans of start-up, as children of the active span. */
export function initSpans(start: StartSpan): Subscriber {
  return {
    "bot.init.start"(event) {
      if (tracedOf(event)) return;
      const { span } = start(event, undefined, { attributes: botAttributes(event) }, context.active());
      event.wrap(within(span), SUBSCRIBER);
    },
    "bot.init.stop": (event) => endSpan(event, describeBotInit),
    "bot.init.exception": (event) => endSpan(event, describeBotInit),

    "updates.init.start"(event) {
      if (tracedOf(event)) return;
      const traced = start(event, event.method, { attributes: botAttributes(event) }, context.active());
      traced.outer = trace.getActiveSpan();
    },
    "updates.init.stop": (event) => endSpan(event, describeUpdatesInit),
    "updates.init.exception": (event) => endSpan(event, describeUpdatesInit),
  };
}
