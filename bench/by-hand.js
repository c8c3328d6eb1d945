// The baselines: what a bot's author would write in place of each subscriber. A layer has a wrapper for each kind
// of step that it watches, which takes the step's name and function and returns the function to run instead.
const bot = "shop";
const KINDS = ["update", "middleware", "handler", "request"];
const everyKind = (wrapperFor) => Object.fromEntries(KINDS.map((kind) => [kind, wrapperFor(kind)]));

/** One line for each update. */
export const logging = (logger) => ({
  update: (type, step) => async (update) => {
    const begunAt = performance.now();
    await step(update);
    const { chat, from, date, text } = update.message;
    const fields = {
      bot,
      updateId: update.update_id,
      type,
      outcome: "handled",
      handler: text,
      chatId: chat.id,
      userId: from.id,
      lag: Date.now() - date * 1000,
      duration: performance.now() - begunAt,
    };
    logger.info(fields, "update handled");
  },
});

/** One histogram for each kind of step. */
export const timing = (Histogram) =>
  everyKind((kind) => {
    let histogram;
    return (name, step) => {
      histogram ??= new Histogram({
        name: `${kind}_duration_seconds`,
        help: kind,
        labelNames: ["bot", "name", "outcome"],
      });
      return async (...args) => {
        const stop = histogram.startTimer({ bot, name });
        try {
          return await step(...args);
        } finally {
          stop({ outcome: "ok" });
        }
      };
    };
  });

/** One span for each step, with three attributes. */
export const tracing = (tracer) =>
  everyKind(
    (kind) =>
      (name, step) =>
      (...args) =>
        tracer.startActiveSpan(name, { attributes: { bot, kind, name } }, async (span) => {
          try {
            return await step(...args);
          } finally {
            span.end();
          }
        }),
  );

/** One scope for each update, with its user and ids. */
export const scoping = (Sentry) => ({
  update: (_, step) => (update) =>
    Sentry.withIsolationScope((scope) => {
      const { from, chat } = update.message;
      scope.setUser({ id: from.id });
      scope.setContext("telegram", { updateId: update.update_id, chatId: chat.id });
      return step(update);
    }),
});

/** The hooks that put these layers on a grammY bot, the first one innermost. With no layers the bot stays bare. */
export function hooksByHand(layers) {
  const wrap = everyKind(
    (kind) => (name, step) => layers.reduce((inner, layer) => layer[kind]?.(name, inner) ?? inner, step),
  );
  return {
    prepare({ api }) {
      if (!layers.some((layer) => layer.request)) return;
      api.config.use(wrap.request("sendMessage", (previous, ...call) => previous(...call)));
    },
    update: (step) => wrap.update("message", step),
    middleware: wrap.middleware,
    handler: wrap.handler,
  };
}
