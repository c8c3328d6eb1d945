import { createRequire } from "node:module";
import { context, createContextKey, SpanKind, SpanStatusCode } from "@opentelemetry/api";
import { HttpInstrumentation } from "@opentelemetry/instrumentation-http";
import { UndiciInstrumentation } from "@opentelemetry/instrumentation-undici";
import { webhookCallback } from "grammy";
import { opentelemetry, redactSpans } from "gramscope/opentelemetry";
import { describe, expect, it, onTestFinished } from "vitest";
import { serve } from "../../support/receiver.js";
import { botOnFake, command, contentOf, listen, registerSdk, secretOf, tracedBot } from "./support.js";

const token = `123456:${"Secret-_".repeat(5)}`;

// One of each for the file, since a module is patched only the first time that it is required.
const http = new HttpInstrumentation();
const instrumentations = [http, new UndiciInstrumentation()];
createRequire(import.meta.url)("node:http");

/** With `incoming` off, the fake Telegram's own server spans stay out. */
function instrumentHttp(provider, incoming = false) {
  http.setConfig({ ignoreIncomingRequestHook: () => !incoming });
  for (const instrumentation of instrumentations) {
    instrumentation.setTracerProvider(provider);
    instrumentation.enable();
    onTestFinished(() => instrumentation.disable());
  }
}

// grammY's own signal is a polyfill, which Node's fetch refuses.
const undici = { fetch: (url, { method, headers, body }) => fetch(url, { method, headers, body }) };

describe.each([
  ["http", {}],
  ["undici", undici],
])("with %s instrumentation", (_name, client) => {
  it("the token is recorded without the subscriber", async () => {
    const { provider, started } = registerSdk();
    instrumentHttp(provider);
    const { bot, telegram } = await botOnFake(client);
    await bot.api.sendMessage(7, "hi");

    expect(contentOf(started)).toContain(secretOf(telegram.token));
  });

  it.each([{}, { traceRequests: false, tracePolling: false }])(
    "no span of a polling bot holds it, and other calls are traced (%o)",
    async (options) => {
      const { provider, started, one, parentOf } = registerSdk();
      instrumentHttp(provider);
      listen(opentelemetry(options));
      const stock = await serve((_request, response) => response.end());
      const { bot, telegram } = await botOnFake(client);
      bot.catch(() => {});
      bot.command("start", async (ctx) => {
        await ctx.reply("hi");
        await (await fetch(stock.url)).text();
        throw new Error("out of stock");
      });
      bot.start().catch(() => {});
      await telegram.pushUpdate(command(1));
      await bot.stop();

      const calls = started.filter((span) => span.attributes["url.full"]);
      expect(calls.map(parentOf)).toEqual([one("telegram.handler command:start")]);
      expect(contentOf(started)).not.toContain(secretOf(telegram.token));
    },
  );
});

describe("a webhook whose path holds the token", () => {
  it("is masked in the server's span, which is the update's parent", async () => {
    const { provider, bot, telegram, spans, one, parentOf, ended } = await tracedBot();
    instrumentHttp(provider, true);
    const { url } = await serve(webhookCallback(bot, "http"));
    await fetch(`${url}/${telegram.token}`, { method: "POST", body: JSON.stringify(command(1)) });
    await ended("POST", 2);

    const server = parentOf(one("telegram.update message"));
    expect(server.kind).toBe(SpanKind.SERVER);
    expect(server.attributes["url.path"]).toMatch(/^\/\d+:\[REDACTED]$/);
    // The client's span is this test's own, where Telegram would be.
    expect(contentOf(spans.filter((span) => span.kind !== SpanKind.CLIENT))).not.toContain(
      secretOf(telegram.token),
    );
  });

  it("is masked in a router's span and in the route that will name the server's", async () => {
    const { bot, telegram, tracer, started } = await tracedBot();
    const route = `/${telegram.token}`;
    const request = {
      type: "http",
      route,
      span: tracer.startSpan("POST", { attributes: { "url.path": route } }),
    };
    const key = createContextKey("OpenTelemetry SDK Context Key RPC_METADATA");
    const routed = context.active().setValue(key, request);
    await tracer.startActiveSpan(`handler ${route}`, { attributes: { "http.route": route } }, routed, () =>
      bot.handleUpdate(command(1)),
    );

    expect(request.route + contentOf(started)).not.toContain(secretOf(telegram.token));
  });
});

describe("redactSpans()", () => {
  it("masks both ends of a file download", async () => {
    const { provider, spans, ended } = registerSdk({ before: [redactSpans()] });
    instrumentHttp(provider, true);
    const { url } = await serve((_request, response) => response.end("bytes"));
    await (await fetch(`${url}/file/bot${token}/photo.jpg`)).text();
    await ended("GET", 2);

    const masked = "/file/bot123456:[REDACTED]/photo.jpg";
    expect(spans.map((span) => span.attributes["url.path"])).toEqual([masked, masked]);
    expect(contentOf(spans)).not.toContain(secretOf(token));
  });

  it("masks names, lists, events and the status, and leaves other values", () => {
    const { tracer, spans } = registerSdk({ before: [redactSpans()] });
    const span = tracer.startSpan(`get ${token}`, {
      attributes: { urls: ["/", token], sizes: [1], tries: 2 },
    });
    span.recordException(new Error(token));
    span.setStatus({ code: SpanStatusCode.ERROR, message: token }).end();

    expect(spans[0].attributes).toEqual({ urls: ["/", "123456:[REDACTED]"], sizes: [1], tries: 2 });
    expect(contentOf(spans)).not.toContain(secretOf(token));
  });
});
