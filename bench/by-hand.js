// What a careful author would write without gramscope, for grammY, around the same four kinds of step.
import { context, createContextKey, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { Counter, Histogram } from "prom-client";

const histogram = (name, ...labels) =>
  new Histogram({ name: `bot_${name}_seconds`, help: name, labelNames: ["bot", ...labels] });
const counter = (name, ...labels) =>
  new Counter({ name: `bot_${name}_total`, help: name, labelNames: ["bot", ...labels] });

/** The least that is useful: one histogram for each kind of step. */
export function bareMetricsByHand() {
  const updates = histogram("update", "type", "outcome");
  const requests = histogram("request", "method");
  const timedStep = (metric, label) => (name, step) => (ctx, next) =>
    timed(metric, { bot: ctx.me.username, [label]: name }, () => step(ctx, next));

  return {
    prepare(bot) {
      const name = bot.botInfo.username;
      bot.use(async (ctx, next) => {
        const end = updates.startTimer({ bot: name, type: Object.keys(ctx.update)[1] });
        let outcome = "error";
        try {
          await next();
          outcome = "handled";
        } finally {
          end({ outcome });
        }
      });
      bot.api.config.use((previous, method, payload, signal) =>
        timed(requests, { bot: name, method }, () => previous(method, payload, signal)),
      );
    },
    middleware: timedStep(histogram("middleware", "middleware"), "middleware"),
    handler: timedStep(histogram("handler", "handler"), "handler"),
  };
}

/** The series that `prometheus()` writes for an update: also two counters, the lag, and middleware's own time. */
export function sameMetricsByHand() {
  const [updateTime, updates] = [histogram("update", "type"), counter("updates", "type", "outcome")];
  const [requestTime, requests] = [histogram("request", "method"), counter("requests", "method")];
  const [middlewareTime, handlerTime] = [
    histogram("middleware", "middleware"),
    histogram("handler", "handler"),
  ];
  const lag = histogram("lag");

  return {
    prepare(bot) {
      const name = bot.botInfo.username;
      bot.use(async (ctx, next) => {
        const type = Object.keys(ctx.update)[1];
        lag.observe({ bot: name }, Date.now() / 1000 - ctx.msg.date);
        const end = updateTime.startTimer({ bot: name, type });
        let outcome = "error";
        try {
          await next();
          outcome = "handled";
        } finally {
          end();
          updates.inc({ bot: name, type, outcome });
        }
      });
      bot.api.config.use((previous, method, payload, signal) => {
        requests.inc({ bot: name, method });
        return timed(requestTime, { bot: name, method }, () => previous(method, payload, signal));
      });
    },
    middleware: (middleware, step) => async (ctx, next) => {
      const seconds = await selfTime(step, ctx, next);
      middlewareTime.observe({ bot: ctx.me.username, middleware }, seconds);
    },
    handler: (handler, step) => (ctx, next) =>
      timed(handlerTime, { bot: ctx.me.username, handler }, () => step(ctx, next)),
  };
}

async function timed(metric, labels, work) {
  const end = metric.startTimer(labels);
  try {
    return await work();
  } finally {
    end();
  }
}

/** Runs a middleware, and resolves to its seconds without those of `next`. */
async function selfTime(step, ctx, next) {
  let self = -performance.now();
  await step(ctx, async () => {
    self += performance.now();
    await next();
    self -= performance.now();
  });
  return (self + performance.now()) / 1000;
}

function inSpan(tracer, name, options, parent, work) {
  return tracer.startActiveSpan(name, options, parent, async (span) => {
    try {
      return await work(span);
    } catch (error) {
      span.recordException(error);
      span.setStatus({ code: SpanStatusCode.ERROR });
      throw error;
    } finally {
      span.end();
    }
  });
}

/** The least that is useful: nested spans with a few attributes. HTTP instrumentation would see the token. */
export function bareSpansByHand() {
  const tracer = trace.getTracer("bot");
  const inActive = (name, options, work) => inSpan(tracer, name, options, context.active(), work);
  const traced = (kind) => (name, step) => {
    const [spanName, options] = [`${kind} ${name}`, { attributes: { [kind]: name } }];
    return (ctx, next) => inActive(spanName, options, () => step(ctx, next));
  };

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
        return inActive(`update ${type}`, { kind: SpanKind.CONSUMER, attributes }, () => next());
      });
      bot.api.config.use((previous, method, payload, signal) =>
        inActive(`request ${method}`, { kind: SpanKind.CLIENT, attributes: { method } }, () =>
          previous(method, payload, signal),
        ),
      );
    },
    middleware: traced("middleware"),
    handler: traced("handler"),
  };
}

const SUPPRESSED = createContextKey("OpenTelemetry SDK Context Key SUPPRESS_TRACING");

/** The trace that `opentelemetry()` makes: the same spans, parents and attributes. */
export function sameSpansByHand() {
  const tracer = trace.getTracer("bot");
  const stepSpan = (kind, name) => {
    const spanName = `telegram.${kind} ${name}`;
    const options = { attributes: { [`telegram.${kind}.name`]: name } };
    return (ctx, work) =>
      inSpan(tracer, spanName, options, trace.setSpan(context.active(), ctx.updateSpan), work);
  };

  return {
    prepare(bot) {
      const name = String(bot.botInfo.id);
      bot.use((ctx, next) => {
        const type = Object.keys(ctx.update)[1];
        const attributes = {
          "messaging.system.name": "telegram",
          "messaging.system": "telegram",
          "messaging.operation.name": "process",
          "messaging.operation.type": "process",
          "messaging.message.id": String(ctx.update.update_id),
          "messaging.message.conversation_id": String(ctx.chat.id),
          "user.id": String(ctx.from.id),
          "telegram.bot.name": name,
          "telegram.chat.type": ctx.chat.type,
          "telegram.update.type": type,
          "telegram.update.lag": Date.now() / 1000 - ctx.msg.date,
          "telegram.updates.method": "manual",
        };
        const options = { kind: SpanKind.CONSUMER, attributes };
        return inSpan(tracer, `telegram.update ${type}`, options, context.active(), async (span) => {
          ctx.updateSpan = span;
          await next();
          span.setAttribute("telegram.update.outcome", ctx.handlerName ? "handled" : "unhandled");
          span.setAttribute("telegram.handler.name", ctx.handlerName);
        });
      });
      bot.api.config.use((previous, method, payload, signal) => {
        const attributes = { "rpc.system.name": "telegram", "rpc.method": method, "telegram.bot.name": name };
        const options = { kind: SpanKind.CLIENT, attributes };
        return inSpan(tracer, `telegram.request ${method}`, options, context.active(), () =>
          context.with(context.active().setValue(SUPPRESSED, true), () => previous(method, payload, signal)),
        );
      });
    },

    middleware(name, step) {
      const inStep = stepSpan("middleware", name);
      return (ctx, next) =>
        inStep(ctx, async (span) => {
          span.setAttribute("telegram.middleware.self_duration", await selfTime(step, ctx, next));
        });
    },

    handler(name, step) {
      const inStep = stepSpan("handler", name);
      return (ctx, next) => {
        ctx.handlerName = name;
        return inStep(ctx, () => step(ctx, next));
      };
    },
  };
}
