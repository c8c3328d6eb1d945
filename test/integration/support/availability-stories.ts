import type { Stories } from "./promtool.js";
import { bornAt, change, counting, during, type Replica } from "./timeline.js";

const gone = undefined;
export const LAST_POLL = "polling_last_success_timestamp_seconds";
export const now = (minute: number) => minute * 60;

/** A bot that `reason` stops at minute 10, in a process that lives on. */
export const stoppedBy = (reason: string): Replica => ({
  state: change("ready", 10, "stopped"),
  cause: change(undefined, 10, reason),
  metrics: { [`shutdowns_total{reason="${reason}"}`]: change(0, 10, 1) },
});

const probe = (metrics: Replica["metrics"]): Replica => ({
  metrics: {
    webhook_registered: 1,
    webhook_pending_updates: 0,
    webhook_last_error_timestamp_seconds: 0,
    ...metrics,
  },
});

const failingDeliveries = (pending: number, metrics: Replica["metrics"]): Replica =>
  probe({ webhook_pending_updates: pending, webhook_last_error_timestamp_seconds: now, ...metrics });

const updates = (outcome: string) => `updates_total{type="message",outcome="${outcome}"}`;

/** A bot that has not begun to receive updates, in a process whose timings are for all its bots. */
const inFleet: Replica = {
  state: "starting",
  metrics: { start_timestamp_seconds: 1 },
  process: { 'telegram_bot_init_duration_seconds_count{outcome="ok"}': 1 },
};

export const availability: Stories = {
  Stalled: {
    fires: {
      "a poll hangs for ten minutes": {
        replicas: [{ state: during(10, 20, "stalled", "ready"), cause: during(10, 20, "network") }],
        by: 11,
        resolves: true,
      },
    },
    silent: {
      "the bot recovers within a minute": { replicas: [{ state: during(10, 10.75, "stalled", "ready") }] },
      "a quiet bot polls and gets nothing": {
        replicas: [{ metrics: { [LAST_POLL]: now, 'updates_total{outcome="handled"}': 0 } }],
      },
      "a webhook bot never polls": { replicas: [probe({})] },
    },
  },

  Conflict: {
    fires: {
      "two pollers keep taking turns": {
        replicas: [{ metrics: { 'polling_errors_total{reason="conflict"}': counting(4, 10) } }],
        by: 16,
      },
      "a 409 stops the bot and the process lives on": { replicas: [stoppedBy("conflict")], also: ["Down"] },
      "one scrape sees the 409, in a series born at 1, before the process exits": {
        replicas: [
          { up: change(1, 10.25, 0), metrics: { 'shutdowns_total{reason="conflict"}': bornAt(10, 1) } },
        ],
        also: ["Down"],
        resolves: true,
      },
    },
    silent: {
      "the old and the new release overlap for a minute": {
        replicas: [
          {
            up: change(1, 11, gone),
            metrics: { 'polling_errors_total{reason="conflict"}': counting(8, 10, 11) },
          },
          {
            instance: "b",
            up: change(gone, 10, 1),
            metrics: { 'polling_errors_total{reason="conflict"}': counting(8, 9.75, 11) },
          },
        ],
      },
      "the new release's first poll stops the old one": {
        replicas: [
          { ...stoppedBy("conflict"), up: change(1, 11, gone) },
          { instance: "b", up: change(gone, 10, 1) },
        ],
      },
    },
  },

  TokenRevoked: {
    fires: {
      "a quiet webhook bot gets one 401, in a series born at 1": {
        replicas: [
          { metrics: { 'request_errors_total{method="sendPhoto",reason="unauthorized"}': bornAt(10, 1) } },
        ],
        by: 11,
        resolves: true,
      },
      "a 401 stops the bot and the process lives on": {
        replicas: [stoppedBy("unauthorized")],
        also: ["Down"],
      },
      "a process that starts with a wrong token is scraped once": {
        replicas: [
          {
            up: during(10, 10.25, 1, 0),
            state: "stopped",
            metrics: { 'request_errors_total{method="getMe",reason="unauthorized"}': 1 },
          },
        ],
        also: ["Down"],
        resolves: true,
      },
    },
    silent: {
      "a user has blocked the bot": {
        replicas: [
          { metrics: { 'request_errors_total{method="sendMessage",reason="blocked"}': bornAt(10, 1) } },
        ],
      },
      "the series is born at 0": {
        replicas: [
          { metrics: { 'request_errors_total{method="sendPhoto",reason="unauthorized"}': bornAt(10, 0) } },
        ],
      },
    },
  },

  RestartLoop: {
    fires: {
      "the process restarts every three minutes, between scrapes": {
        replicas: [{ metrics: { start_timestamp_seconds: (minute) => now(minute - (minute % 3)) } }],
        by: 14,
      },
      "each new process pushes under a name of its own, with no gap between them": {
        only: "pushed",
        replicas: Array.from({ length: 16 }, (_, i) => ({
          instance: `process-${i}`,
          up: during(3 * i, 3 * i + 3, 1),
          metrics: { [LAST_POLL]: now },
        })),
        by: 13,
      },
      "each new process is a new target": {
        only: "scraped",
        replicas: Array.from({ length: 15 }, (_, i) => ({
          instance: `task-${i}`,
          up: during(3 * i, 3 * i + 2, 1),
        })),
      },
    },
    silent: {
      "ten replicas restart once each": {
        replicas: Array.from({ length: 10 }, (_, i) => ({
          instance: `replica-${i}`,
          up: during(10 + i, 10.5 + i, 0, 1),
          metrics: { start_timestamp_seconds: change(1, 10 + i, now(10 + i)) },
        })),
      },
      "there is a release every quarter of an hour": {
        replicas: [{ metrics: { start_timestamp_seconds: (minute) => now(minute - (minute % 15)) } }],
      },
    },
  },

  SlowStart: {
    fires: {
      "getMe hangs": { replicas: [{ state: "starting", metrics: { start_timestamp_seconds: 1 } }], by: 3 },
      "deleteWebhook keeps failing": {
        replicas: [{ state: "starting", metrics: { 'request_errors_total{method="deleteWebhook"}': 2 } }],
      },
      "a bot in fleet detail cannot reach Telegram": {
        replicas: [
          { ...inFleet, metrics: { ...inFleet.metrics, 'request_errors_total{reason="other"}': 2 } },
        ],
      },
      "a bot that used to poll is never started after a release": {
        replicas: [
          { state: change("ready", 10, "starting"), metrics: { [LAST_POLL]: change(1, 10, undefined) } },
        ],
      },
    },
    silent: {
      "a start takes a minute": {
        replicas: [{ state: change("starting", 1, "ready"), metrics: { start_timestamp_seconds: 1 } }],
      },
      "a bot in fleet detail waits for its first update": { replicas: [inFleet] },
      "a queue worker waits for its first update": {
        replicas: [
          { state: "starting" },
          {
            instance: "b",
            state: "starting",
            metrics: { start_timestamp_seconds: 1, 'init_duration_seconds_count{outcome="ok"}': 1 },
          },
        ],
      },
    },
  },

  WebhookMissing: {
    fires: {
      "someone deletes the webhook": { replicas: [probe({ webhook_registered: change(1, 10, 0) })], by: 15 },
    },
    silent: {
      "the first probe comes before setWebhook": {
        replicas: [probe({ webhook_registered: change(0, 1, 1) })],
      },
      "the bot was probed, and then began to poll": {
        replicas: [probe({ webhook_registered: 0, [LAST_POLL]: now })],
      },
      "the bot deleted its webhook and stopped": {
        replicas: [{ ...probe({ webhook_registered: 0 }), state: "stopped" }],
      },
    },
  },

  WebhookFailing: {
    fires: {
      "every delivery fails": {
        replicas: [probe({ webhook_pending_updates: 3, webhook_last_error_timestamp_seconds: now })],
        by: 10,
      },
      "deliveries stop at a bot that was busy, and its queries expire at Telegram": {
        replicas: [
          probe({
            webhook_pending_updates: (minute) => 3 + (Math.floor(minute) % 3),
            webhook_last_error_timestamp_seconds: (minute) => (minute < 10 ? 0 : now(minute)),
            [updates("handled")]: counting(100, 0, 10),
          }),
        ],
        by: 26,
      },
      "each delivery arrives, and fails on the same update": {
        replicas: [failingDeliveries(1, { [updates("error")]: counting(0.5) })],
        by: 10,
        also: ["UpdatesFailing"],
      },
      "a few deliveries get through, and hundreds wait": {
        replicas: [failingDeliveries(500, { [updates("handled")]: counting(5) })],
        by: 10,
        also: ["WebhookBacklog"],
      },
    },
    silent: {
      "a busy bot always has updates in progress, and some delivery fails each minute": {
        replicas: [failingDeliveries(3, { [updates("handled")]: counting(600) })],
      },
      "one replica probes, and another takes the updates": {
        replicas: [
          failingDeliveries(3, {}),
          { instance: "b", metrics: { [updates("handled")]: counting(600) } },
        ],
      },
      "one delivery to a busy bot failed": {
        replicas: [
          probe({ webhook_pending_updates: 3, webhook_last_error_timestamp_seconds: change(0, 10, now(10)) }),
        ],
      },
      "deliveries fail now and then, but nothing waits": {
        replicas: [probe({ webhook_last_error_timestamp_seconds: now })],
      },
    },
  },

  WebhookBacklog: {
    fires: { "the backlog keeps growing": { replicas: [probe({ webhook_pending_updates: counting(20) })] } },
    silent: {
      "three replicas report the same backlog of 60": {
        replicas: ["a", "b", "c"].map((instance) => ({
          instance,
          ...probe({ webhook_pending_updates: 60 }),
        })),
      },
      "a burst drains in five minutes": {
        replicas: [probe({ webhook_pending_updates: during(10, 15, 900, 0) })],
      },
    },
  },
};
