import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { tempFolder } from "./history/processes.js";
import { accept, startServers, type TrackerName, trackers } from "./subscribers/errors/trackers.js";
import { receivedSpans } from "./subscribers/opentelemetry/support.js";
import { startNode } from "./support/child.js";

const TRACKERS: TrackerName[] = ["Sentry 11", "Honeybadger", "Bugsnag", "Rollbar"];
const WEBHOOK_SECRET = "only-telegram-knows-this";
const INSPECTOR_TOKEN = "only-the-author-knows-this";
const PING_SECRET = "only-the-monitor-knows-this";

// Each is unlike anything in a source file, a stack or an id.
const words = "zqWords";
const data = "zqCallbackData";
const from = { id: 7, first_name: "zqFirstName", last_name: "zqLastName", username: "zqUsername" };
const sender = { from, chat: { id: -8, title: "zqChatTitle" } };
const CONTENT = /zq(?:Words|CallbackData|FirstName|LastName|Username|ChatTitle)/g;

/** The first word of a reply chooses Telegram's fault. */
const harmless = [`say ${words}`, `try drop ${words}`, `try blocked ${words}`, words].map((command) =>
  updates.command(command, sender),
);
const failing = [
  ...["drop", "html", "blocked", "markup"].map((fault) => updates.command(`say ${fault} ${words}`, sender)),
  ...["shielded drop", "deep", "context", "string"].map((name) =>
    updates.command(`${name} ${words}`, sender),
  ),
  updates.buttonPress(`buy ${data}`, sender),
  updates.inlineQuery(`blocked ${words}`, { from }),
];

/** The bytes of a history's files, or of those in its subfolder. */
function filesIn(folder: string) {
  const files = readdirSync(folder, { withFileTypes: true }).filter((file) => file.isFile());
  return files.map(({ name }) => readFileSync(join(folder, name), "latin1")).join("\n");
}

/** Puts the bot through every fault, and returns each of its outputs as text. */
async function observe(method: "polling" | "webhook", reportOptions = {}) {
  const { telegram, receiver, env, secret, reports } = await startServers((response, request) =>
    request.path.startsWith("/notify/") ? response.end('{"ok":true}') : accept(response, request),
  );
  const HISTORY = tempFolder();
  const bot = startNode(["test/support/every-subscriber.js"], {
    env: {
      ...env,
      HISTORY,
      PING_SECRET,
      INSPECTOR_TOKEN,
      WEBHOOK_SECRET: method === "webhook" ? WEBHOOK_SECRET : undefined,
      REPORT_OPTIONS: JSON.stringify(reportOptions),
    },
  });
  await bot.waitFor(method === "webhook" ? /method=setWebhook/ : /receiving updates/);
  // A box is gone after an exit, and wipes an update soon after its end.
  let boxes = "";
  for (const update of [...harmless, ...failing]) {
    await telegram.pushUpdate(update);
    boxes += filesIn(join(HISTORY, "plain/running")) + filesIn(join(HISTORY, "content/running"));
  }
  expect(boxes).toContain("command:say");
  if (method === "webhook") {
    bot.process.stdin.end();
  } else {
    telegram.stub("getUpdates", telegramError(401, `Unauthorized: ${telegram.token}`));
    // It ends the poll that is waiting, so that the next one meets the refusal.
    await telegram.pushUpdate(updates.text(words, sender), { wait: false });
  }
  const { code, stdout, stderr } = await bot.exited;
  expect(code, stderr).toBe(0);

  const sentTo = (prefix: string) =>
    JSON.stringify(receiver.requests.filter(({ path }) => path.startsWith(prefix)));
  const outputs = {
    stdout,
    stderr,
    collector: sentTo("/v1/traces"),
    // The path of these calls has to hold the token.
    chat: receiver.requests.flatMap(({ path, body }) => (path.startsWith("/notify/") ? body : [])).join(),
    inspector: sentTo("/inspector/0"),
    history: filesIn(join(HISTORY, "plain")) + boxes,
    ...Object.fromEntries(TRACKERS.map((name) => [name, sentTo(trackers[name].path)])),
  };
  const known = [
    "/v1/traces",
    "/notify/",
    "/ping/",
    "/inspector/",
    ...TRACKERS.map((name) => trackers[name].path),
  ];
  expect(receiver.requests.filter(({ path }) => !known.some((prefix) => path.startsWith(prefix)))).toEqual(
    [],
  );

  expect(sentTo("/ping/")).toContain(PING_SECRET);

  // A part is enough to find one that was cut, escaped or encoded.
  const secrets = [
    secret.slice(0, 12),
    secret.slice(-12),
    btoa(telegram.token).slice(20, 40),
    WEBHOOK_SECRET,
    PING_SECRET,
    INSPECTOR_TOKEN,
  ];
  /** The outputs that match, each with the text around its first match. */
  const holding = (pattern: RegExp) =>
    Object.fromEntries(
      Object.entries(outputs).flatMap(([name, text]) => {
        const at = text.search(pattern);
        return at === -1 ? [] : [[name, text.slice(Math.max(0, at - 200), at + 60)]];
      }),
    );
  return {
    outputs,
    inspectorWithContent: sentTo("/inspector/1"),
    historyWithContent: filesIn(join(HISTORY, "content")),
    holding,
    anySecret: new RegExp(secrets.join("|")),
    reports,
    spans: receivedSpans(receiver),
  };
}

const slow = { timeout: 120_000 };

test.each(["polling", "webhook"] as const)(
  "by %s, no output holds a secret or content",
  slow,
  async (method) => {
    const { outputs, inspectorWithContent, historyWithContent, holding, anySecret, reports, spans } =
      await observe(method);

    expect(holding(anySecret)).toEqual({});
    expect(holding(CONTENT)).toEqual({});
    for (const withContent of [inspectorWithContent, historyWithContent]) {
      expect(withContent).toContain(words);
      expect(withContent.match(anySecret)).toBeNull();
    }

    // Every output did tell of the faults, and met the token.
    expect(Object.keys(holding(/\[REDACTED]/))).toEqual(Object.keys(outputs));
    for (const sign of [
      /^{"time".*"request failed".*"method":"sendMessage",.*"reason":"network"/m,
      /^{"level":50.*"reason":"blocked".*"msg":"handler failed"/m,
      /ERROR \[shop] handler failed .*reason=not_modified/,
      /└ sendMessage .* 400 bad_markup/,
      /"errorMessage":"A subscriber failed with \d+:\[REDACTED]"/,
      /^telegram_bot_request_errors_total{.*code="none".*reason="network".*} 3/m,
      /^telegram_bot_request_errors_total{.*code="200".*reason="network".*} 1/m,
    ]) {
      expect(sign.test(outputs.stdout), `${sign}`).toBe(true);
    }
    const failedTraces = spans.filter(({ name, events }) => name.includes("handler") && events.length > 0);
    for (const name of TRACKERS) {
      const ofUpdates = reports(name).filter(({ telegram }) => telegram.source === "handler");
      expect(ofUpdates.map(({ telegram }) => telegram.traceId).sort(), name).toEqual(
        failedTraces.map(({ traceId }) => traceId).sort(),
      );
      expect(reports(name), name).toHaveLength(failing.length + (method === "polling" ? 1 : 0));
    }
  },
);

test("with includeContent, the trackers alone get content, and still no secret", slow, async () => {
  const { holding, anySecret } = await observe("webhook", { includeContent: true });

  expect(holding(anySecret)).toEqual({});
  expect(Object.keys(holding(CONTENT))).toEqual(TRACKERS);
  for (const part of [words, data, from.first_name])
    expect(Object.keys(holding(RegExp(part)))).toEqual(TRACKERS);
});
