import type { Span, UpdateEntry } from "../../../history/entry.js";
import { hasFailed } from "../../../history/failure.js";
import { MASK } from "../../../redaction/secrets.js";
import { DEFAULT_UPDATE_TYPES } from "../../../telegram/allowed-updates.js";
import { isUpdateType } from "../../../telegram/updates.js";
import type { Replay } from "../protocol.js";
import { expectedBody, replyFor, wasJudged } from "./calls.js";
import { literal } from "./literal.js";

interface BotFacts {
  readonly botId: string | undefined;
  readonly username: string | undefined;
  /** Every method that it has called. */
  readonly methods: readonly string[];
}

/** Each is given the list of the kinds to ask for, where Telegram's default lacks the update's. */
const START: Record<string, (kinds: string | undefined) => string> = {
  grammy: (kinds) => `bot.start(${kinds ? `{ allowed_updates: ${kinds} }` : ""})`,
  telegraf: (kinds) => `bot.launch(${kinds ? `{ allowedUpdates: ${kinds} }` : ""})`,
  gramio: (kinds) => `bot.start(${kinds ? `{ allowedUpdates: ${kinds} }` : ""})`,
  "node-telegram-bot-api": (kinds) =>
    `bot.startPolling(${kinds ? `undefined, { allowedUpdates: ${kinds} }` : ""})`,
};

/** What a bot calls as it starts. */
const SET_UP_METHOD = /^(?:set|delete)My|^setChatMenuButton$/i;
/** A call that began longer than this after the update's end is work of its own, such as a reminder. */
const GRACE = 1000;
/** How long the test kit waits by default. */
const USUAL_TIMEOUT = 4000;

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
    me: { id: Number(bot.botId) || undefined, username: bot.username },
    timeout,
  };

  const source = `\
${helpers.length > 0 ? `import { ${helpers.join(", ")} } from "gramscope/testing";\n` : ""}\
import { test as base } from "gramscope/testing/vitest";
import { expect } from "vitest";
// Your own function that makes and instruments the bot, without starting it.
import { createBot } from "./bot.js";

const test = base.extend(${literal({ telegramOptions: options }, "", 25)});

test(${literal(titleOf(update))}, ${timeout ? `{ timeout: ${2 * timeout} }, ` : ""}async ({ telegram }) => {
${lines([
  ...bot.methods
    .filter((method) => SET_UP_METHOD.test(method))
    .map((method) => `telegram.stub(${literal(method)});`),
  ...calls.map(
    ({ name }, index) => `telegram.expect(${[literal(name), replies[index] ?? []].flat().join(", ")});`,
  ),
  "const bot = await createBot(telegram.token, telegram.apiRoot);",
  ...startAndStop(update),
])}

  const update = await telegram.pushUpdate(${literal(JSON.parse(content), "  ", 42)});

${lines([
  `expect(update).toMatchObject(${literal({ outcome, handler, haltedBy }, "  ", 30)});`,
  ...[...new Set(calls.map(({ name }) => name))].map((method) => checkOf(method, calls, update)),
])}
});
`;
  return { source };
}

function isTooLarge({ payload, result, failure, name }: Span): boolean {
  return payload === undefined || (result === undefined && failure === undefined && /^get/i.test(name));
}

function titleOf({ type, outcome, handler, haltedBy }: UpdateEntry): string {
  if (outcome === "unhandled") return `no handler takes this ${type}`;
  if (outcome === "halted") return `${haltedBy} halts this ${type}`;
  const verb = outcome === "handled" ? "handles" : outcome === "timeout" ? "times out on" : "fails on";
  return `${handler ?? "the bot"} ${verb} this ${type}`;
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

function checkOf(method: string, calls: readonly Span[], { duration, framework }: UpdateEntry): string {
  const own = calls.filter(({ name }) => name === method);
  const bodies = own.map((call) => expectedBody(call, framework));
  const sent = `telegram.callsTo(${literal(method)})`;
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
