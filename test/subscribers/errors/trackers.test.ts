import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { updates } from "gramscope/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { type BotSetUp, startBot, startServers, type TrackerName, trackerNames } from "./trackers.js";

interface Run extends Partial<BotSetUp> {
  /** The tracker's answer to each request. */
  answer?: Parameters<typeof startServers>[0];
  /** What Telegram does while the bot runs. */
  meanwhile?: (telegram) => Promise<unknown>;
}

async function run(
  name: TrackerName,
  source: string | ((token) => string),
  { answer, meanwhile, ...setUp }: Run = {},
) {
  const { telegram, env, secret, masked, ...received } = await startServers(answer);
  const bot = startBot(name, typeof source === "string" ? source : source(telegram.token), { env, ...setUp });
  const [{ code, stdout, stderr }] = await Promise.all([bot.exited, meanwhile?.(telegram)]);
  expect(code, stderr).toBe(0);
  const reports = received.reports(name);
  const of = (id) => reports.filter(({ user }) => user === `${id}`);
  return { reports, of, sent: received.sent(), stdout, secret, masked };
}

/** Trackers send the source lines around each frame, and cut the long ones. Most read only CommonJS. */
function moduleWithTokenInSource(token: string) {
  const dir = mkdtempSync(join(tmpdir(), "gramscope-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const cutAt = (column: number) => `/*${" ".repeat(column - 30)}${token}${" ".repeat(40)}*/`;
  const thrower = `exports.fail = () => { throw new Error("beside", { cause: "${token}" }); };`;
  writeFileSync(join(dir, "shop.cjs"), [cutAt(140), thrower, cutAt(200)].join("\n"));
  return pathToFileURL(join(dir, "shop.cjs")).href;
}

describe.each(trackerNames)("%s", (name) => {
  test("gets each failure once, with its own user's facts and nothing private", async () => {
    const { reports, of, sent, stdout, secret, masked } = await run(
      name,
      (token) => `
      import { fail } from "${moduleWithTokenInSource(token)}";
      const turns = Array.from({ length: 2 }, () => { let go; return { come: new Promise((r) => (go = r)), go }; });
      bot.hears("first", async (ctx) => {
        tracker.note("note of the first");
        console.log(ctx.from.first_name);
        await ctx.reply("Private reply");
        turns[0].go();
        await turns[1].come;
        await bot.api.sendChatAction(1, "typing");
        throw new TypeError("no stock", { cause: new Error("at /bot" + bot.token) });
      });
      bot.hears("second", async (ctx) => {
        await turns[0].come;
        tracker.note("note of the second");
        await ctx.replyWithDice("x");
        turns[1].go();
      });
      bot.hears("same", () => { throw new Error("the same for all"); });
      bot.hears("caught", (ctx) => ctx.reply("blocked Private").catch(() => ctx.api.editMessageText(1, 1, "x").catch(() => {})));
      bot.hears("edit", (ctx) => ctx.api.editMessageText(1, 1, "Private"));
      bot.hears(/blocked|drop|html/, (ctx) => ctx.reply(ctx.match[0] + " Private"));
      bot.hears("source", fail);
      bot.hears("own", () => tracker.capture(new Error("own " + bot.token, { cause: new Error(bot.token) })));
      bot.hears("string", () => { throw "a string"; });

      // A second reporter on the same client, as the preload may have subscribed.
      subscribe(report(tracker.client));
      await bot.init();
      // An error handler that also reports by hand.
      const handle = (id, text) => bot.handleUpdate(message(id, text)).catch(async (error) => {
        tracker.note("note outside updates");
        await tracker.capture(id % 2 ? error : error.error);
      });
      await Promise.all([handle(1, "first"), handle(2, "second")]);
      const texts = ["same", "same", "caught", "blocked", "edit", "drop", "html", "source", "own", "string"];
      for (const [index, text] of texts.entries()) await handle(index + 3, text);
      console.log(await flushReports(20000), JSON.stringify(reporter.counts));`,
    );

    expect(of(1)).toMatchObject([
      {
        errors: ["TypeError: no stock", `Error: at /bot${masked}`],
        place: "hears:first",
        telegram: { bot: "shop", handler: "hears:first", updateType: "message", updateId: 2, chatId: 1 },
      },
    ]);
    const hasScopes = name !== "Rollbar";
    expect(of(1)[0].breadcrumbs.filter((crumb) => !/^Telegram update|^Honeybadger/.test(crumb))).toEqual([
      ...(hasScopes ? ["note of the first"] : []),
      "sendMessage",
      "sendChatAction",
    ]);
    expect([of(2), of(5)]).toEqual([[], []]);
    expect(of(3)[0].group).toMatch(/^shop hears:same Error \S+$/);
    expect(of(4)).toMatchObject([{ group: of(3)[0].group }]);
    expect(of(4)[0].breadcrumbs).not.toContain("note outside updates");
    expect(of(6)).toMatchObject([{ group: expect.stringContaining("GrammyError 403 blocked") }]);
    expect(of(7)).toMatchObject([{ group: expect.stringContaining("GrammyError 400 not_modified") }]);
    for (const id of [8, 9]) expect(of(id)[0].errors[0]).toMatch(/^HttpError: .*'sendMessage'/);
    expect(of(12)).toMatchObject([{ errors: ["string: a string"] }]);

    const own = reports.filter(({ errors }) => errors[0].includes("own"));
    expect(own).toMatchObject([hasScopes ? { user: "11", telegram: { bot: "shop" } } : {}]);
    expect(reports).toHaveLength(10);
    expect(stdout).toContain('true {"sent":9,"pending":0,"failed":0,"dropped":0,"filtered":0}');
    expect(sent).toContain("exports.fail");
    expect(sent).not.toContain(secret.slice(0, 8));
    // The tracker's own report is not ours to thin out.
    expect(JSON.stringify(reports.filter((report) => !own.includes(report)))).not.toContain("Private");
  });

  test("gets reports of a bot instrumented late, as the options shape them", async () => {
    const { reports, sent } = await run(
      name,
      `
      bot.on("message", async (ctx) => {
        console.log("logged by the handler");
        await ctx.reply("the reply");
        throw new Error("boom");
      });
      instrument(bot, { name: "shop" });
      const traceId = "ab".repeat(16);
      subscribe([reporter, { "update.start": (event) => Object.assign(event, { traceId, spanId: "cd".repeat(8) }) }]);
      await bot.init();
      await bot.handleUpdate(message(7, "the question")).catch(() => {});`,
      {
        bare: true,
        options: `{
          includeContent: true,
          beforeReport(report) {
            delete report.userId;
            report.tags.plan = "gold-plan";
            report.extra.cart = { url: "cart-url" };
          },
        }`,
      },
    );
    expect(reports).toMatchObject([
      {
        errors: ["Error: boom"],
        user: undefined,
        telegram: { traceId: "ab".repeat(16), update: { message: { text: "the question" } } },
      },
    ]);
    for (const part of ["the reply", "gold-plan", "cart-url"]) expect(sent).toContain(part);
    expect(sent.includes("logged by the handler")).toBe(/Sentry|Bugsnag/.test(name));
  });

  test("that refuses or hangs is noticed, and holds up no update", async () => {
    let answered = 0;
    const { stdout } = await run(
      name,
      `
      subscribe({ "subscriber.error": (event) => console.log("failed:", event.subscriber), warning() {} });
      bot.on("message", () => { throw new Error("boom"); });
      await bot.init();
      const handle = (id) => bot.handleUpdate(message(id, "x")).catch(() => {});
      await handle(0);
      console.log("flushed:", await flushReports(20000));
      for (let id = 1; id <= 15; id++) await handle(id);
      console.log("flushed:", await flushReports(50), JSON.stringify(reporter.counts));
      process.exit(0);`,
      {
        options: "{ maxPending: 5 }",
        answer: (response) => answered++ || response.writeHead(500).end('{"err":1}'),
      },
    );
    expect(stdout).toMatch(/failed: \w+/);
    expect(stdout).not.toContain("flushed: true");
    expect(stdout).toContain('{"sent":6,"pending":5,"failed":1,"dropped":10,"filtered":0}');
  });

  test("has the report when flushReports resolves, though the process is then cut off", async () => {
    const { reports } = await run(
      name,
      `
      bot.on("message", () => { throw new Error("boom"); });
      const request = new Request(process.env.RECEIVER, { method: "POST", body: JSON.stringify(message(7, "x")) });
      await webhookCallback(bot, "std/http")(request).catch(() => {});
      process.exit((await flushReports(20000)) ? 0 : 1);`,
    );
    expect(reports).toMatchObject([{ user: "7" }]);
  });
});

test("Honeybadger's Insights events lose the token", async () => {
  const { sent, secret, masked } = await run(
    "Honeybadger",
    `
    console.log("Downloading", "/file/bot" + bot.token);
    await tracker.client.flushAsync();
    process.exit(0);`,
    { sdk: "{ insights: { enabled: true, console: true } }" },
  );
  expect(sent).toContain(`/file/bot${masked}`);
  expect(sent).not.toContain(secret);
});

describe.each(["Sentry 11", "Sentry 10"] as const)("%s with tracing on", (name) => {
  const webhook = `
    import { once } from "node:events";
    import { createServer } from "node:http";
    bot.on("message", async (ctx) => {
      await ctx.reply("hello");
      await fetch(process.env.BOT_API_ROOT + "/file/bot" + bot.token + "/photo.jpg");
      // Sentry names the webhook's path in the baggage header of a call to any other service.
      await fetch(process.env.RECEIVER + "/stock");
      throw new Error("boom");
    });
    const callback = webhookCallback(bot, "http", { secretToken: "hook-secret-value" });
    const server = createServer((request, response) => callback(request, response).catch(() => response.end()));
    await once(server.listen(0, "127.0.0.1"), "listening");
    const url = "http://127.0.0.1:" + server.address().port + "/" + bot.token;
    const answered = once(server, "request").then(([, response]) => once(response, "close"));
    // Past the bot, as when another process registers the webhook: gramscope never learns the secret.
    await fetch(process.env.BOT_API_ROOT + "/bot" + bot.token + "/setWebhook", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ url, secret_token: "hook-secret-value" }),
    });
    await answered;
    await new Promise((resolve) => setImmediate(resolve));
    await tracker.client.flush(20000);
    process.exit(0);`;
  const sdk = "{ tracesSampler: () => 1, sendDefaultPii: true, ignoreSpans: [] }";
  async function meanwhile(telegram) {
    await telegram.waitForCall("setWebhook");
    await telegram.pushUpdate(updates.text("my pin", { from: { id: 7, first_name: "Private" } }));
  }

  test("sends the token and the update by itself", async () => {
    const { sent, secret } = await run(name, webhook, { sdk, meanwhile, bare: true });
    expect(sent).toContain(secret);
    expect(sent).toContain("my pin");
  });

  test("keeps its spans, without the token, the webhook's secret or the update", async () => {
    const { sent, of, secret, masked } = await run(name, webhook, { sdk, meanwhile });
    expect(of(7)).toHaveLength(1);
    expect(sent).toContain("http.server");
    expect(sent).toContain(`/bot${masked}/sendMessage`);
    expect(sent).toContain(`/file/bot${masked}/photo.jpg`);
    for (const part of [secret, "hook-secret-value", "my pin", "Private"]) expect(sent).not.toContain(part);
  });
});

describe.each([
  ["Sentry 10", "{ tracesSampleRate: 1 }"],
  ["Sentry 11", "{ tracesSampleRate: 1, enableOpenTelemetrySetup: true }"],
] as const)("%s as the OpenTelemetry SDK", (name, sdk) => {
  test.each(["reporter, opentelemetry()", "opentelemetry(), reporter"])(
    "gives each polled update a trace and a scope of its own, with subscribe([%s])",
    async (subscribers) => {
      const { reports, sent, secret } = await run(
        name,
        `
        import { opentelemetry } from "gramscope/opentelemetry";
        subscribe([${subscribers}]);
        instrument(bot, { name: "shop" });
        bot.on("message", async (ctx) => {
          tracker.note("note of " + ctx.from.id);
          await ctx.reply("hello");
          throw new Error("boom");
        });
        bot.catch(({ ctx }) => ctx.from.id === 2 && void bot.stop());
        await tracker.client.startSpan({ name: "start-up" }, () => bot.start());
        await tracker.client.flush(20000);`,
        {
          sdk,
          bare: true,
          meanwhile: async (telegram) => {
            for (const id of [1, 2])
              await telegram.pushUpdate(updates.text("x", { from: { id } }), { wait: false });
          },
        },
      );
      reports.sort((a, b) => a.user - b.user);
      expect(reports).toMatchObject(
        [1, 2].map((id) => ({ user: `${id}`, breadcrumbs: [`note of ${id}`, "sendMessage"] })),
      );
      expect(reports.map(({ trace }) => trace)).toEqual(reports.map(({ telegram }) => telegram.traceId));
      expect(reports[0].trace).not.toBe(reports[1].trace);
      expect(sent).toContain("telegram.handler on:message");
      expect(sent).not.toContain(secret);
    },
  );
});
