// What an instrumented bot.js subscribes. Whatever sends data sends it to the test's slow peer.
import { writeSync } from "node:fs";
import { flush, subscribe } from "gramscope";

export { instrument } from "gramscope";

const { RECEIVER, OWNER_CHAT, HISTORY } = process.env;
const exitTimeout = 60_000;
const print = (line) => void writeSync(1, `${line}\n`);
const post = (path, body) => fetch(`${RECEIVER}${path}`, { method: "POST", body }).then(({ ok }) => ok);

let registry;

const tracker = (name, sdk) => async () => {
  const { clients } = await import("../../subscribers/errors/clients.js");
  const { client } = await clients[sdk]({});
  return (await import("gramscope/errors"))[name](client, { exitTimeout });
};

const subscribers = {
  notifyChat: async () => (await import("gramscope/notify")).notifyChat({ chatId: OWNER_CHAT }),
  heartbeat: async () => (await import("gramscope/notify")).heartbeat({ url: `${RECEIVER}/ping` }),
  logs: async () => (await import("gramscope/logs")).logs({ format: "json" }),
  history: async () => (await import("gramscope/history")).history({ path: HISTORY }),
  waterfall: async () => (await import("gramscope/logs")).waterfall(),
  sentry: tracker("sentry", "Sentry 11"),
  honeybadger: tracker("honeybadger", "Honeybadger"),
  bugsnag: tracker("bugsnag", "Bugsnag"),
  rollbar: tracker("rollbar", "Rollbar"),

  async reportErrors() {
    const { reportErrors } = await import("gramscope/errors");
    return reportErrors(({ error }) => post("/report", error.message), { exitTimeout });
  },

  async prometheus() {
    registry = (await import("prom-client")).register;
    return (await import("gramscope/prometheus")).prometheus({ registry });
  },

  async inspector() {
    const { serveInspector } = await import("gramscope/inspector");
    await serveInspector({ port: 0, token: "a-token-that-is-long-enough" });
    return [];
  },

  async otlp() {
    Object.assign(process.env, { GRAMSCOPE: "otlp", OTEL_EXPORTER_OTLP_ENDPOINT: RECEIVER });
    process.env.OTEL_NODE_RESOURCE_DETECTORS = "none";
    await import("gramscope/register");
    return [];
  },

  "own flush"() {
    const held = [];
    return {
      name: "own flush",
      crash: ({ error }) => void held.push(error.message),
      flush: () => held.length === 0 || post("/flush", held.splice(0).join()),
    };
  },

  "own fetch"() {
    const { fetch } = globalThis;
    globalThis.fetch = (...args) => fetch(...args);
    return [];
  },
};

export async function subscribeAll(names) {
  subscribe({
    name: "witness",
    // A subscriber that has no limit of its own gets this one, which a loaded machine can keep.
    exitTimeout,
    crash: () => print("told crash"),
    "error.unhandled": () => print("told error.unhandled"),
  });
  for (const name of names) subscribe(await subscribers[name]());
}

/** What a bot that has survived does before it exits. */
export async function takeLeave() {
  await flush(exitTimeout);
  if (registry) print(await registry.metrics());
}
