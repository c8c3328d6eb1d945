import { existsSync } from "node:fs";
import { faults, telegramError, updates } from "gramscope/testing";
import { expect, test, vi } from "vitest";
import { viewerOf } from "../../test/subscribers/inspector/support.js";
import { startNode } from "../../test/support/child.js";
import { fakeTelegram } from "../../test/support/telegram.js";
import { UNLUCKY_USER } from "./week.js";

vi.setConfig({ testTimeout: 120_000 });

const SERVING = /Serving (\S+) until Ctrl-C/;

function startDemo(args: string[] = [], env = {}) {
  return startNode(["--import", "tsx", "examples/demo/main.ts", ...args], {
    env: { METRICS_PORT: "0", COLUMNS: "80", ...env },
  });
}

async function demoWithToken() {
  const telegram = await fakeTelegram({ strict: true, timeout: 100_000 });
  return {
    telegram,
    start: (...args: string[]) =>
      startDemo(args, { BOT_TOKEN: telegram.token, BOT_API_ROOT: telegram.apiRoot }),
  };
}

/** What stands under the first heading that begins with `title`. */
function under(title: string, stdout: string): string | undefined {
  return stdout.split("\n━━ ").find((section) => section.startsWith(title));
}

test("shows each scene as a waterfall and in the log, then a trace and a scrape, and exits 0", async () => {
  const { code, stdout, stderr } = await startDemo([], { METRICS_PORT: undefined }).exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });

  const shows = {
    "The bot starts": [/INFO +\[shop] bot is ready/],
    "A slow handler": [
      /├ SELECT orders +▇.*\n +├ GET 127\.0\.0\.1:\d+ +▇.* 200\n/,
      /^Telegram \S+ · HTTP \S+ · database \S+ · rest \S+$/m,
      /update handled updateId=2 .* httpTime=/,
      /^└ command:report +▇+ +\S+s$/m,
      /update handled updateId=2 .*handler=command:report/,
    ],
    "A middleware halts": [/^└ dropSpam .*▇.* halted$/m, /update halted .*haltedBy=dropSpam/],
    "Telegram answers 429": [/├ sendMessage .* 429 rate_limited\n +└ sendMessage /, /WARN .* retryAfter=1 /],
    "A handler throws": [
      /^└ command:checkout .*▇.* Error$/m,
      /ERROR .*\n +Error: The payment service is down/,
    ],
    "Update 2 as an OpenTelemetry trace": [
      /^telegram\.update message +CONSUMER/m,
      /^ {2}telegram\.handler command:report .*\n {4}telegram\.request .* CLIENT .*\n {4}telegram\.operation SELECT orders /m,
    ],
    "From a scrape": [
      'telegram_bot_updates_total{bot="shop",type="message",outcome="handled"} 3\n',
      'telegram_bot_updates_total{bot="shop",type="message",outcome="halted"} 1\n',
      'telegram_bot_updates_total{bot="shop",type="message",outcome="error"} 1\n',
      'code="429",reason="rate_limited"} 1\n',
    ],
    "The bot stops": [/bot shut down reason=stopped/],
  };
  for (const [title, patterns] of Object.entries(shows)) {
    for (const pattern of patterns) expect(under(title, stdout), title).toMatch(pattern);
  }
  const [, traceId] = /^trace (\w{32})$/m.exec(stdout) ?? [];
  expect(under("A slow handler", stdout)).toContain(`traceId=${traceId}`);
  expect(stdout.match(/ (?:WARN|ERROR) /g)).toHaveLength(2);
  expect(stdout).not.toContain("\x1b");
});

test("--serve opens on a made-up week, and keeps the traffic going and all served until Ctrl-C", async () => {
  const demo = startDemo(["--serve"]);
  const [, url = ""] = await demo.waitFor(SERVING);
  await demo.waitFor(/update handled updateId=6 /);

  const scrape = await (await fetch(url)).text();
  expect(
    Number(/updates_total\{.*type="message",outcome="handled"} (\d+)/.exec(scrape)?.[1]),
  ).toBeGreaterThan(3);
  expect((await fetch(new URL("/healthz", url))).status).toBe(200);

  const [, link = ""] = await demo.waitFor(/Watch it in the inspector\s+(\S+)\n/);
  const { ask, rows } = viewerOf(link);
  const [, folder = ""] = await demo.waitFor(/temporary history\s+(.+)\n/);
  expect(existsSync(folder)).toBe(true);
  expect(await rows({ user: UNLUCKY_USER })).not.toEqual([]);
  const codes = async () => (await ask("status")).warnings.map(({ code }: { code: string }) => code).sort();
  await expect.poll(codes, { timeout: 60_000, interval: 250 }).toEqual(["made_up_week", "query_unanswered"]);
  for (const filter of [{ bot: "cinema" }, { outcome: "failed" }, { min: 1000 }]) {
    expect(await rows(filter), JSON.stringify(filter)).not.toEqual([]);
  }

  // In the middle of an update, which must be allowed to finish.
  await demo.waitFor(/Serving[\s\S]*A slow handler/);
  demo.process.kill("SIGINT");
  const { code, stdout, stderr } = await demo.exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toContain("bot shut down reason=stopped");
  expect(stdout).not.toContain("request failed");
  expect(existsSync(folder)).toBe(false);
});

test("with BOT_TOKEN, the same bot answers whoever writes, and never shows the token", async () => {
  const { telegram, start } = await demoWithToken();
  const demo = start("--serve");
  await demo.waitFor(/Send \/report to @test_bot/);

  await telegram.pushUpdate(updates.command("report"));
  await demo.waitFor(SERVING);
  demo.process.kill("SIGTERM");

  const { code, stdout, stderr } = await demo.exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(telegram.callsTo("sendMessage")).toMatchObject([{ text: "You have placed 3 orders." }]);
  expect(stdout).toMatch(/^ {2}telegram\.handler command:report /m);
  expect(under("From a scrape", stdout)).toContain('outcome="handled"} 1\n');
  expect(stdout).not.toContain("made-up");
  expect(stdout).not.toContain(telegram.token.split(":")[1]);
});

test("a token that Telegram refuses ends the demo with the reason", async () => {
  const { telegram, start } = await demoWithToken();
  for (const method of ["getMe", "deleteWebhook"]) telegram.stub(method, telegramError(401, "Unauthorized"));

  const { code, stderr } = await start().exited;
  expect(code).toBe(1);
  expect(stderr).toMatch(/^The demo failed: .*401: Unauthorized.*\n$/);
});

test("Ctrl-C ends a demo that cannot reach Telegram", async () => {
  const { telegram, start } = await demoWithToken();
  for (const method of ["getMe", "deleteWebhook", "getUpdates"]) telegram.stub(method, faults.hang());
  const demo = start();
  await telegram.waitForCall("getMe");

  demo.process.kill("SIGINT");
  expect(await demo.exited).toMatchObject({ code: 0, stderr: "" });
});

test.each([
  [["--sevre"], {}, "Unknown option '--sevre'"],
  [[], { METRICS_PORT: "70000" }, "METRICS_PORT must be a whole number from 0 to 65535."],
])("%j with %j says what is wrong", async (args, env, message) => {
  const { code, stdout, stderr } = await startDemo(args, env).exited;
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toContain(`The demo failed: ${message}`);
});
