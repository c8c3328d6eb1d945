import fc from "fast-check";
import { faults, floodWait, telegramError, updates } from "gramscope/testing";

// Random bots, as data. interpreter.ts runs them.

/** What Telegram answers, by the last word of the text that is sent. */
export const REPLIES = {
  ok: { message_id: 1 },
  blocked: telegramError(403, "Forbidden: bot was blocked by the user"),
  flood: floodWait(1),
  down: telegramError(502, "Bad Gateway"),
  page: faults.nonJson(),
  reset: faults.reset(),
};

export const UPDATES = {
  command: () => updates.command("go"),
  text: () => updates.text("hi"),
  button: () => updates.buttonPress("data"),
};

/** Registration methods, each with a trigger that some of the updates match. */
export const TRIGGERS = {
  command: "go",
  hears: /^hi/,
  on: "message",
  callbackQuery: "data",
  chatType: "private",
};

const weighted = (weights) =>
  fc.constantFrom(...Object.entries(weights).flatMap(([value, weight]) => Array(weight).fill(value)));

const action = fc.oneof(
  { weight: 5, arbitrary: fc.constant({ kind: "nothing" }) },
  {
    weight: 4,
    arbitrary: fc.record({
      kind: fc.constant("send"),
      through: fc.constantFrom("ctx.api", "bot.api"),
      /** Whether it is left for after the update, which does not wait for it. */
      late: weighted({ no: 4, yes: 1 }),
      reply: weighted({ ok: 8, blocked: 1, flood: 1, down: 1, page: 1, reset: 1 }),
    }),
  },
  {
    weight: 1,
    arbitrary: fc.record({ kind: fc.constant("throw"), what: fc.constantFrom("error", "string", "object") }),
  },
);

const predicate = weighted({ yes: 6, no: 2, throws: 1 });

function programOf(concurrent: boolean) {
  const step = fc.record({
    form: concurrent ? fc.constant("async") : weighted({ async: 4, sync: 1, thenable: 1, object: 1 }),
    before: action,
    next: weighted({ await: 10, catch: 3, never: 2, twice: 1, ...(concurrent && { forget: 2 }) }),
    after: action,
  });
  const steps = fc.array(step, { minLength: 1, maxLength: 2 });
  const kind = (name, fields) => fc.record({ kind: fc.constant(name), ...fields });

  const { nodes } = fc.letrec((tie) => ({
    nodes: fc.array(tie("node"), { minLength: 1, maxLength: 3 }),
    node: fc.oneof(
      { maxDepth: 2, depthSize: "max" },
      kind("use", { steps }),
      kind("trigger", { method: fc.constantFrom(...Object.keys(TRIGGERS)), steps }),
      kind("filter", { method: fc.constantFrom("filter", "drop"), predicate, steps, nodes: tie("nodes") }),
      kind("choice", {
        method: fc.constantFrom("branch", "route", "lazy"),
        predicate,
        yes: steps,
        no: steps,
      }),
      kind("composer", { instrumented: fc.boolean(), nodes: tie("nodes") }),
      kind("boundary", {
        onError: fc.constantFrom("swallow", "resume", "rethrow", "unwrap", "fail"),
        nodes: tie("nodes"),
      }),
      ...(concurrent ? [kind("fork", { nodes: tie("nodes") })] : []),
    ),
  }));

  return fc.record({
    concurrent: fc.constant(concurrent),
    /** Decides which of the waiting branches goes next. */
    schedule: fc.nat(1000),
    /** When a transformer that tries each call twice is installed. */
    retry: fc.constantFrom("never", "never", "before instrument", "after instrument"),
    /** What the bot's own context class gives grammY's as its client. */
    context: fc.constantFrom("default", "default", "own client", "bot.api", "frozen client"),
    nodes,
    updates: fc.array(fc.constantFrom(...Object.keys(UPDATES)), { minLength: 1, maxLength: 2 }),
  });
}

/** A concurrent program has forks, calls of `next` that nobody awaits, and all its updates at once. */
export const programs = fc.oneof(programOf(false), programOf(true));
