import type { Span, UpdateEntry } from "../../../history/entry.js";
import { hasFailed } from "../../../history/failure.js";
import { culpritOf } from "../../../history/update.js";
import { MASK } from "../../../redaction/secrets.js";
import { DEFAULT_UPDATE_TYPES } from "../../../telegram/allowed-updates.js";
import { isUpdateType } from "../../../telegram/updates.js";
import type { Replay } from "../protocol.js";
import { expectedBody, replyFor, wasJudged } from "./calls.js";
import { Code, literal } from "./literal.js";

interface BotFacts {
  /** What `getMe` gave, or as much of that as is known. */
  readonly me: object;
  /** The methods that it has called outside any update, as it may when it starts. */
  readonly ownMethods: readonly string[];
}

/** Each is given the list of the kinds to ask for, where Telegram's default lacks the update's. */
const START: Record<string, (kinds: string | undefined) => string> = {
  grammy: (kinds) => `bot.start(${kinds ? `{ allowed_updates: ${kinds} }` : ""})`,
  telegraf: (kinds) => `bot.launch(${kinds ? `{ allowedUpdates: ${kinds} }` : ""})`,
  gramio: (kinds) => `bot.start(${kinds ? `{ allowedUpdates: ${kinds} }` : ""})`,
  "node-telegram-bot-api": (kinds) =>
    `bot.startPolling(${kinds ? `undefined, { allowedUpdates: ${kinds} }` : ""})`,
};

/** The fake answers these by itself. */
const BUILT_IN = /^(?:getMe|getUpdates|(?:set|delete)Webhook|getWebhookInfo)$/i;
/** Where a name goes on with a file and line, or with a digest of its code. Both change with a build or an edit. */
const UNSTABLE = /[^:]*\.[cm]?[jt]sx?:\d+|#[a-z\d]{4}$/;
/** A call that began longer than this after the update's end is work of its own, such as a reminder. */
const GRACE = 1000;
/** How long the test kit waits by default. */
const USUAL_TIMEOUT = 4000;

const PAST_START_UP = [
  "// What the bot sends as it starts is not this update's.",
  'const onTheirWay = () => events.of("request.start").length - telegram.calls.length;',
  `await expect.poll(onTheirWay, { timeout: ${USUAL_TIMEOUT} }).toBeLessThan(1);`,
  "const earlier = telegram.calls.length;",
  "const callsTo = (method: string) =>",
  "  telegram.calls.slice(earlier).flatMap((call) => (call.method === method ? [call.body] : []));",
];

/** A Vitest file that replays an update. Recorded text enters it only through `literal`, and never a comment. */
export function writeTest(update: UpdateEntry, bot: BotFacts): Replay {
  const { framework, content, duration, outcome, handler, haltedBy } = update;
  const calls = update.spans.filter((span) => span.kind === "request" && span.offset <= duration + GRACE);
  if (outcome === "interrupted") return { obstacle: "The process ended before this update did." };
  if (outcome === "running" || calls.some((call) => call.duration === undefined)) {
    return { obstacle: "This update is still in progress." };
  }
  if (content === undefined || update.omitted > 0 || calls.some(isTooLarge)) {
    return { obstacle: "This update was too large to keep whole, so it cannot be replayed." };
  }
  if (!Object.hasOwn(START, framework)) {
    return { obstacle: "The inspector does not know how to start a bot of this framework." };
  }

  const replies = calls.map((call, index) => replyFor(call, calls.slice(index + 1)));
  const helpers = ["faults", "telegramError"].filter((name) =>
    replies.some((reply) => reply?.startsWith(name)),
  );
  const timeout = duration > USUAL_TIMEOUT / 4 ? Math.ceil(duration / 500) * 1000 + USUAL_TIMEOUT : undefined;
  const options = {
    // A mask changes the length of a text, which its entities may then overrun.
    strict: !content.includes(MASK) && calls.every((call) => wasJudged(call, calls)),
    me: bot.me,
    timeout,
  };

  const stubbed = bot.ownMethods.filter((method) => !BUILT_IN.test(method));
  const methods = [...new Set(calls.map(({ name }) => name))];
  const mayMingle = methods.some((method) => stubbed.includes(method));
  const ending = { outcome, handler: nameToMatch(handler), haltedBy: nameToMatch(haltedBy) };

  const source = `\
${helpers.length > 0 ? `import { ${helpers.join(", ")} } from "gramscope/testing";\n` : ""}\
import { test as base } from "gramscope/testing/vitest";
import { expect } from "vitest";
// Your own function that makes and instruments the bot, without starting it.
import { createBot } from "./bot.js";

const test = base.extend(${literal({ telegramOptions: options }, "", 25)});

test(${literal(titleOf(update))}, ${timeout ? `{ timeout: ${2 * timeout} }, ` : ""}async ({ telegram, events }) => {
${lines([
  ...stubbed.map((method) => `telegram.stub(${literal(method)});`),
  "const bot = await createBot(telegram.token, telegram.apiRoot);",
  ...startAndStop(update),
  'await telegram.waitForCall("getUpdates");',
  'if (events.all.length === 0) throw new Error("createBot() must call instrument() on its bot.");',
  ...(mayMingle ? PAST_START_UP : []),
])}

${calls
  .map(
    ({ name }, index) => `  telegram.expect(${[literal(name), replies[index] ?? []].flat().join(", ")});\n`,
  )
  .join("")}\
  const update = await telegram.pushUpdate(${literal(JSON.parse(content), "  ", 42)});

${lines([
  `expect(update).toMatchObject(${literal(ending, "  ", 30)});`,
  ...methods.map((method) => checkOf(`${mayMingle ? "" : "telegram."}callsTo`, method, calls, update)),
])}
});
`;
  return { source };
}

function isTooLarge({ payload, result, failure, name }: Span): boolean {
  return payload === undefined || (result === undefined && failure === undefined && /^get/i.test(name));
}

function nameToMatch(name: string | undefined): string | Code | undefined {
  const at = name?.search(UNSTABLE) ?? -1;
  if (name === undefined || at === -1) return name;
  const stable = name.slice(0, at).replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return new Code(stable === "" ? "expect.any(String)" : `expect.stringMatching(${literal(`^${stable}`)})`);
}

function titleOf(update: UpdateEntry): string {
  const { type, outcome } = update;
  const name = (hasFailed(update) && culpritOf(update)) || update.haltedBy || update.handler;
  const step = name === undefined || UNSTABLE.test(name) ? "the bot" : name;
  if (outcome === "unhandled") return `no handler takes this ${type}`;
  if (outcome === "halted") return `${step} halts this ${type}`;
  const verb = outcome === "handled" ? "handles" : outcome === "timeout" ? "times out on" : "fails on";
  return `${step} ${verb} this ${type}`;
}

function startAndStop(update: UpdateEntry): string[] {
  const { type, framework, bareContext: isLegacy } = update;
  const isOptIn = isUpdateType(type) && !DEFAULT_UPDATE_TYPES.includes(type);
  const start = isLegacy ? "bot.startPolling()" : START[framework]?.(isOptIn ? literal([type]) : undefined);
  return [
    ...(hasFailed(update)
      ? ["// A bot with no error handler may stop on this update.", `void ${start}.catch(() => {});`]
      : [`void ${start};`]),
    `telegram.beforeClose(() => bot.${isLegacy ? "stopPolling" : "stop"}());`,
  ];
}

function checkOf(
  callsTo: string,
  method: string,
  calls: readonly Span[],
  { duration, framework }: UpdateEntry,
): string {
  const own = calls.filter(({ name }) => name === method);
  const bodies = own.map((call) => expectedBody(call, framework));
  const sent = `${callsTo}(${literal(method)})`;
  const outlasts = own.some((call) => endOf(call) > duration);
  const subject = outlasts
    ? `await expect.poll(() => ${sent}, { timeout: ${USUAL_TIMEOUT} })`
    : `expect(${sent})`;
  // Calls that were in the air together may arrive in any order.
  const overlap = own.some((call, index) =>
    own.slice(0, index).some((earlier) => endOf(earlier) > call.offset),
  );
  if (!overlap) return `${subject}.toMatchObject(${literal(bodies, "  ", subject.length + 15)});`;
  const each = literal(bodies, "  ", 20);
  return `for (const body of ${each}) {\n    ${subject}.toContainEqual(expect.objectContaining(body));\n  }`;
}

function endOf({ offset, duration = 0 }: Span): number {
  return offset + duration;
}

function lines(statements: readonly string[]): string {
  return statements.map((statement) => `  ${statement}`).join("\n");
}
