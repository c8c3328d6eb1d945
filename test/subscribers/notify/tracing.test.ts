import { expect, test } from "vitest";
import { startModule } from "../../support/child.js";
import { startServers } from "../errors/trackers.js";

// Each prints all that its HTTP instrumentation has recorded, with no subscriber of ours to redact it.
const sentry = (name: string) => `
  const { clients } = await import("${new URL("../errors/clients.js", import.meta.url)}");
  const { client: Sentry } = await clients["${name}"]({ tracesSampleRate: 1 });
  Sentry.getClient().on("spanStart", (span) => console.log(JSON.stringify(Sentry.spanToJSON(span))));
  Sentry.getClient().on("beforeAddBreadcrumb", (crumb) => {
    if (crumb.category === "http") console.log(JSON.stringify(crumb));
  });
  const traced = (work) => Sentry.startSpan({ name: "job" }, work);`;

const opentelemetry = `
  const { NodeSDK } = await import("@opentelemetry/sdk-node");
  const { UndiciInstrumentation } = await import("@opentelemetry/instrumentation-undici");
  new NodeSDK({
    autoDetectResources: false,
    spanProcessors: [{ onStart: (span) => console.log(span.attributes), onEnd() {}, async shutdown() {} }],
    metricReaders: [],
    logRecordProcessors: [],
    instrumentations: [new UndiciInstrumentation()],
  }).start();
  const traced = (work) => work();`;

test.each([
  ["OpenTelemetry", opentelemetry],
  ["Sentry 10", sentry("Sentry 10")],
  ["Sentry 11", sentry("Sentry 11")],
])("%s records the app's requests, and none of ours", { timeout: 90_000 }, async (_, setUp) => {
  const { env, secret, telegram } = await startServers();
  const source = `${setUp}
    const { botApi } = await import("gramscope");
    const { BOT_TOKEN: token, BOT_API_ROOT: apiRoot } = process.env;
    await traced(async () => {
      await botApi({ token, apiRoot })("getMe");
      await (await fetch(apiRoot + "/the-apps-own")).text();
      await botApi({ token, apiRoot })("getMe");
    });
    process.exit();`;
  const { code, stdout, stderr } = await startModule(source, { env }).exited;
  expect(code, stderr).toBe(0);
  expect(telegram.callsTo("getMe")).toHaveLength(2);
  expect(stdout).toContain("/the-apps-own");
  expect(stdout).not.toContain(secret);
});
