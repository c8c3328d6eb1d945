// What a careful author would write without gramscope, for grammY: the same four spans, and no more.
import { SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { Histogram } from "prom-client";

export function metricsByHand() {
  const histogram = (name, ...labels) =>
    new Histogram({ name: `bot_${name}_seconds`, help: name, labelNames: ["bot", ...labels] });
  const updates = histogram("update", "type", "outcome");
  const requests = histogram("request", "method");
  const timed = (metric, label) => (name, step) => async (context, next) => {
    const end = metric.startTimer({ bot: context.me.username, [label]: name });
    try {
      return await step(context, next);
    } finally {
      end();
    }
  };

  return {
    prepare(bot) {
      const name = bot.botInfo.username;
      bot.use(async (context, next) => {
        const end = updates.startTimer({ bot: name, type: Object.keys(context.update)[1] });
        let outcome = "error";
        try {
          await next();
          outcome = "handled";
        } finally {
          end({ outcome });
        }
      });
      bot.api.config.use(async (previous, method, payload, signal) => {
        const end = requests.startTimer({ bot: name, method });
        try {
          return await previous(method, payload, signal);
        } finally {
          end();
        }
      });
    },
    middleware: timed(histogram("middleware", "middleware"), "middleware"),
    handler: timed(histogram("handler", "handler"), "handler"),
  };
}

export function spansByHand() {
  const tracer = trace.getTracer("bot");
  const inSpan = (name, options, work) =>
    tracer.startActiveSpan(name, options, async (span) => {
      try {
        return await work();
      } catch (error) {
        span.recordException(error);
        span.setStatus({ code: SpanStatusCode.ERROR });
        throw error;
      } finally {
        span.end();
      }
    });
  const traced = (kind) => (name, step) => (context, next) =>
    inSpan(`${kind} ${name}`, { attributes: { [kind]: name } }, () => step(context, next));

  return {
    prepare(bot) {
      bot.use(({ update, chat, from, me }, next) => {
        const type = Object.keys(update)[1];
        const attributes = {
          bot: me.username,
          type,
          update: update.update_id,
          chat: chat?.id,
          user: from?.id,
        };
        return inSpan(`update ${type}`, { kind: SpanKind.CONSUMER, attributes }, next);
      });
      bot.api.config.use((previous, method, payload, signal) =>
        inSpan(`request ${method}`, { kind: SpanKind.CLIENT, attributes: { method } }, () =>
          previous(method, payload, signal),
        ),
      );
    },
    middleware: traced("middleware"),
    handler: traced("handler"),
  };
}
