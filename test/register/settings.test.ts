import { expect, it } from "vitest";
import { readSettings } from "../../src/register/settings.js";

const DEFAULTS = { subscribers: [], name: undefined, metrics: { port: 9464, host: "127.0.0.1" } };

it("takes an empty variable for an unset one", () => {
  const blank = {
    GRAMSCOPE: " ",
    GRAMSCOPE_NAME: "",
    GRAMSCOPE_METRICS_PORT: " ",
    GRAMSCOPE_METRICS_HOST: "",
  };
  expect(readSettings({})).toEqual(DEFAULTS);
  expect(readSettings(blank)).toEqual(DEFAULTS);
});

it.each([
  [{ GRAMSCOPE: " Logs , PROMETHEUS," }, { subscribers: ["logs", "prometheus"] }],
  [{ GRAMSCOPE: "sentry waterfall,sentry" }, { subscribers: ["sentry", "waterfall"] }],
  [{ GRAMSCOPE_NAME: " My Shop " }, { name: "My Shop" }],
  [{ GRAMSCOPE_METRICS_PORT: " 0, " }, { metrics: { port: 0, host: "127.0.0.1" } }],
  [{ GRAMSCOPE_METRICS_DETAIL: "Fleet" }, { metricsDetail: "fleet" }],
  [{ GRAMSCOPE_OUTGOING_CALLS: "False" }, { outgoingCalls: false }],
  [{ GRAMSCOPE_OUTGOING_CALLS: "All" }, { outgoingCalls: "all" }],
  [{ GRAMSCOPE_METRICS_PORT: "OFF" }, { metrics: undefined }],
  [{ GRAMSCOPE_METRICS_HOST: "[::1]" }, { metrics: { port: 9464, host: "::1" } }],
  [{ GRAMSCOPE_METRICS_HOST: " LocalHost " }, { metrics: { port: 9464, host: "localhost" } }],
  [{ GRAMSCOPE: '"logs,prometheus"' }, { subscribers: ["logs", "prometheus"] }],
  [{ GRAMSCOPE: '""', GRAMSCOPE_NAME: " 'shop'\r" }, { name: "shop" }],
  [{ GRAMSCOPE_NAME: `Ann's "shop"` }, { name: `Ann's "shop"` }],
  [
    { GRAMSCOPE_METRICS_PORT: '"80"', GRAMSCOPE_METRICS_HOST: '"0.0.0.0"' },
    { metrics: { port: 80, host: "0.0.0.0" } },
  ],
])("reads %o", (env, settings) => {
  expect(readSettings(env)).toEqual({ ...DEFAULTS, ...settings });
});

const PORT = 'a whole number from 0 to 65535, or "off"';
const HOST = "an IP address or a host name, with no scheme or port";

it.each([
  ["GRAMSCOPE_METRICS_PORT", "65536", PORT],
  ["GRAMSCOPE_METRICS_PORT", "-1", PORT],
  ["GRAMSCOPE_METRICS_PORT", "1e3", PORT],
  ["GRAMSCOPE_METRICS_PORT", "80.5", PORT],
  ["GRAMSCOPE_METRICS_HOST", "http://localhost", HOST],
  ["GRAMSCOPE_METRICS_HOST", "localhost:9464", HOST],
  ["GRAMSCOPE_OUTGOING_CALLS", "redis", '"true", "false" or "all"'],
  ["GRAMSCOPE_METRICS_DETAIL", "full", '"bot" or "fleet"'],
  ["GRAMSCOPE_METRICS_HOST", "9464", HOST],
  ["GRAMSCOPE_METRICS_HOST", "127.0.0.256", HOST],
])("refuses %s=%s", (variable, value, allowed) => {
  const error = new TypeError(`gramscope/register: ${variable} must be ${allowed}, not "${value}".`);
  expect(() => readSettings({ [variable]: value })).toThrow(error);
});

it("names the wrong subscriber and the right ones", () => {
  expect(() => readSettings({ GRAMSCOPE: "logs,Promethus" })).toThrow(
    /GRAMSCOPE must be .*"logs", "waterfall", "prometheus", "opentelemetry", "sentry".*, not "Promethus"/,
  );
});

it("reads the chat and the heartbeat's URL, in quotes too", () => {
  const env = {
    GRAMSCOPE: "notify,heartbeat",
    GRAMSCOPE_NOTIFY_CHAT: '"-1001"',
    GRAMSCOPE_NOTIFY_THREAD: "'42'",
    GRAMSCOPE_NOTIFY_TOKEN: '"12:Ab"',
    GRAMSCOPE_HEARTBEAT_URL: '"http://127.0.0.1/Ping"',
  };
  expect(readSettings(env)).toMatchObject({
    notify: { chatId: "-1001", threadId: 42, token: "12:Ab" },
    heartbeat: { url: "http://127.0.0.1/Ping" },
  });
});

it.each([
  [{ GRAMSCOPE_NOTIFY_CHAT: "" }, /NOTIFY_CHAT must be set to a chat's id/],
  [{ GRAMSCOPE_NOTIFY_CHAT: "ann" }, /NOTIFY_CHAT must be a chat's id.*not "ann"/],
  [{ GRAMSCOPE_NOTIFY_THREAD: "general" }, /NOTIFY_THREAD must be a topic's id/],
  [{ GRAMSCOPE_NOTIFY_TOKEN: "hunter2" }, /NOTIFY_TOKEN must be set to a bot token(?!.*hunter2)/],
  [
    { GRAMSCOPE: "heartbeat", GRAMSCOPE_HEARTBEAT_URL: "hunter2" },
    /HEARTBEAT_URL must be set to a URL(?!.*hunter2)/,
  ],
])("refuses %o, and shows no secret", (env, message) => {
  expect(() => readSettings({ GRAMSCOPE: "notify", GRAMSCOPE_NOTIFY_CHAT: "7", ...env })).toThrow(message);
});
