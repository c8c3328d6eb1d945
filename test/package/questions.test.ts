import { readFileSync } from "node:fs";
import { join } from "node:path";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { eventually } from "../history/processes.js";
import { root, startChild, startNode } from "../support/child.js";
import { packedProject } from "../support/packed.js";
import { fakeTelegram } from "../support/telegram.js";

const BOT = `import { Bot } from "grammy";
const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.API_ROOT } });
bot.use(function banList(ctx, next) {
  if (ctx.from.id !== 123) return next();
});
bot.command("order", function order(ctx) {
  if (process.env.GRAMSCOPE_RELEASE === "v2" && ctx.from.id % 2) throw new TypeError("no address");
  return ctx.reply("On its way.");
});
bot.command("export", () => new Promise(() => setTimeout(() => new Date("x").toISOString())));
bot.on(":successful_payment", (ctx) => {
  if (ctx.from.id === 1) throw new Error("the wallet is locked");
});
bot.catch(() => {});
process.once("SIGTERM", () => bot.stop());
await bot.start();
`;

test("each question of the docs takes one command, on a real bot's history", async () => {
  const project = await packedProject({ install: ["grammy", "libsql"], files: { "bot.js": BOT } });
  onTestFinished(project.remove);
  const cwd = project.dir;
  const ask = (line: string) => startChild("sh", ["-c", `node_modules/.bin/${line}`], { cwd }).exited;

  async function start(release: string) {
    const telegram = await fakeTelegram({ token: `1001:${"a".repeat(35)}` });
    const { token: BOT_TOKEN, apiRoot: API_ROOT } = telegram;
    const env = { GRAMSCOPE: "history", GRAMSCOPE_RELEASE: release, BOT_TOKEN, API_ROOT };
    const child = startNode(["--import", "gramscope/register", "bot.js"], { cwd, env });
    const push = (update) => telegram.pushUpdate(update, { wait: false });
    for (let order = 0; order < 100; order++)
      push(updates.command("order", { from: { id: (order % 20) + 1 } }));
    return { ...child, telegram, push };
  }

  const first = await start("v1");
  first.push(updates.command("order", { from: { id: 123 } }));
  for (const id of [1, 2]) {
    const successful_payment = { telegram_payment_charge_id: `charge-${id}` };
    first.push(updates.payment("tip", { from: { id }, successful_payment }));
  }
  const member = (status) => ({ status, user: first.telegram.me });
  await first.telegram.pushUpdate({
    my_chat_member: {
      chat: { id: 99, type: "private" },
      from: { id: 99, is_bot: false, first_name: "Cy" },
      date: 1,
      old_chat_member: member("member"),
      new_chat_member: member("kicked"),
    },
  });
  await eventually(async () => expect(await ask("gramscope status")).toMatchObject({ code: 0 }));
  first.process.kill("SIGTERM");
  await first.exited;
  const second = await start("v2");
  second.push(updates.command("export", { from: { id: 4 } }));
  await second.exited;

  const page = readFileSync(join(root, "docs/ask.md"), "utf8");
  const lines = Array.from(page.matchAll(/^npx (gramscope .*)/gm), ([, line]) => line);
  expect(lines).toHaveLength(5);
  // The test's night is the last hour.
  const answers = await Promise.all(
    lines.map((line) => ask(line.replace("--since 2am --until 4am", "--since 1h"))),
  );
  const [ignored, killed, worse, payments, users] = answers.map(({ stdout }) => stdout);
  expect(ignored).toMatch(/ 123 .* halted .* none +halted by banList\n$/);
  expect(killed).toMatch(
    /crashed .* v2 .*\n {2}RangeError: Invalid time value .*bot\.js:10.*\n {2}cut short update \d+ of user 4 in command:export\n/,
  );
  expect(worse).toContain("v2 beside v1: fails more often · 2 new errors");
  expect(payments).toMatch(
    / 2 +100 Stars +no message +charge-2\n.* 1 +100 Stars +failed +charge-1 +Error: the wallet/,
  );
  expect(users).toMatch(/^21 users · 21 new · 1 blocked the bot/);

  const mcp = await ask("gramscope mcp");
  expect(mcp).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("npm install @modelcontextprotocol/server"),
  });
});
