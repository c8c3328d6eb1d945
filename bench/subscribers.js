import { subscribe } from "gramscope";
import { bugsnag, honeybadger, rollbar, sentry } from "gramscope/errors";
import { logs, waterfall } from "gramscope/logs";
import { opentelemetry, startSdk } from "gramscope/opentelemetry";
import { prometheus } from "gramscope/prometheus";
import { lineCounter } from "./outputs.js";

/**
 * Turns on logs, metrics, OTLP traces and Sentry, as in production. `all` adds the waterfall and the
 * other three trackers. Everything that sends, sends to `receiver`. Resolves to the SDK and the log's stream.
 */
export async function turnOn({ receiver, telegram }, { all = false, reportOptions } = {}) {
  for (const name of Object.keys(process.env)) if (/^(?:OTEL|SENTRY)_/.test(name)) delete process.env[name];
  Object.assign(process.env, {
    RECEIVER: receiver,
    BOT_API_ROOT: telegram.apiRoot,
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver,
    OTEL_NODE_RESOURCE_DETECTORS: "none",
  });
  // It reads the first two, and from then on refuses connections to anything else.
  const { clients } = await import("../test/subscribers/errors/clients.js");

  const sdk = await startSdk();
  const log = lineCounter();
  subscribe([logs({ stream: log }), prometheus(), opentelemetry()]);
  if (all) subscribe(waterfall({ stream: lineCounter() }));
  const trackers = {
    "Sentry 11": sentry,
    ...(all && { Honeybadger: honeybadger, Bugsnag: bugsnag, Rollbar: rollbar }),
  };
  for (const [name, reporter] of Object.entries(trackers))
    subscribe(reporter((await clients[name]({})).client, reportOptions));
  return { sdk, log };
}
