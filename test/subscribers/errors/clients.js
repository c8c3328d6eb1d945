// Starts each real SDK against the test's receiver. Only child processes load this file, because the
// SDKs patch globals and Honeybadger needs the global agent changed.
import assert from "node:assert";
import http from "node:http";
import net from "node:net";

const url = process.env.RECEIVER;
assert.match(url, /^http:\/\/127\.0\.0\.1:\d+$/);

// Should an SDK ignore its endpoint, the process ends before it can connect to anything but the test's servers.
const ownHosts = [url, process.env.BOT_API_ROOT].map((address) => new URL(address).host);
const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (...args) {
  const [{ host, port }] = args.flat();
  if (ownHosts.includes(`${host}:${port}`)) return connect.apply(this, args);
  console.error(`Refused to connect to ${host}:${port}, which the test did not open.`);
  process.exit(70);
};

const quiet = { debug() {}, log() {}, info() {}, warn() {}, error() {} };

// Each takes `handlers`, for the SDK's own handlers of uncaught errors, and more of the SDK's options.
const startSentry =
  (module) =>
  async ({ handlers, ...options }) => {
    const Sentry = await import(module);
    Sentry.init({
      dsn: `${url.replace("//", "//key@")}/1`,
      sendClientReports: false,
      shutdownTimeout: 25_000,
      integrations: (defaults) => defaults.filter(({ name }) => handlers || !/^OnUn/.test(name)),
      ...options,
    });
    return {
      client: Sentry,
      note: (message) => Sentry.addBreadcrumb({ message }),
      capture: (error) => Sentry.captureException(error) && Sentry.flush(20_000),
    };
  };

export const clients = {
  "Sentry 11": startSentry("@sentry/node"),
  "Sentry 10": startSentry("sentry-10"),

  async Honeybadger({ handlers = false, ...options }) {
    // Honeybadger ignores the port of its endpoint, and uses the agent's default.
    http.globalAgent = new http.Agent();
    http.globalAgent.defaultPort = Number(new URL(url).port);
    const { default: Honeybadger } = await import("@honeybadger-io/js");
    const client = Honeybadger.configure({
      apiKey: "key",
      endpoint: url,
      appEndpoint: url,
      reportData: true,
      logger: quiet,
      enableUncaught: handlers,
      enableUnhandledRejection: handlers,
      ...options,
    });
    return {
      client,
      note: (message) => client.addBreadcrumb(message),
      capture: (error) => client.notifyAsync(error),
    };
  },

  async Bugsnag({ handlers = false, ...options }) {
    const { default: client } = await import("@bugsnag/node");
    client.start({
      apiKey: "a".repeat(32),
      endpoints: { notify: `${url}/bugsnag`, sessions: `${url}/sessions` },
      releaseStage: "production",
      logger: quiet,
      autoTrackSessions: false,
      autoDetectErrors: handlers,
      ...options,
    });
    return {
      client,
      note: (message) => client.leaveBreadcrumb(message),
      capture: (error) => new Promise((done) => client.notify(error, undefined, done)),
    };
  },

  async Rollbar({ handlers = false, ...options }) {
    const { default: Rollbar } = await import("rollbar");
    const client = new Rollbar({
      accessToken: "key",
      endpoint: `${url}/api/1/item/`,
      tracing: { enabled: false, endpoint: `${url}/api/1/session/` },
      autoInstrument: true,
      captureUncaught: handlers,
      exitOnUncaughtException: handlers,
      ...options,
    });
    return {
      client,
      note: (message) => client.captureEvent({ message }, "info"),
      capture: (error) => new Promise((done) => client.error(error, done)),
    };
  },
};
