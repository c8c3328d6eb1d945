import { bornAt, change, counting, during, type Replica, type Stories } from "./timeline.js";

const gone = undefined;
const LAST_POLL = "polling_last_success_timestamp_seconds";
const now = (minute: number) => minute * 60;

/** A bot that `reason` stops at minute 10, in a process that lives on. */
const stoppedBy = (reason: string): Replica => ({
  state: change("ready", 10, "stopped"),
  cause: change(undefined, 10, reason),
  metrics: { [`shutdowns_total{reason="${reason}"}`]: change(0, 10, 1) },
});

/** Replicas that replace each other one by one from minute 10. Each new target fails its first scrapes. */
const rollingDeploy = (count: number): Replica[] =>
  Array.from({ length: count }, (_, i) => [
    {
      instance: `old-${i}`,
      up: (minute) => (minute < 11.5 + i ? 1 : minute < 12 + i ? 0 : gone),
      state: change("ready", 11.25 + i, "stopped"),
      metrics: { start_timestamp_seconds: 1, 'shutdowns_total{reason="stopped"}': change(0, 11.25 + i, 1) },
    },
    {
      instance: `new-${i}`,
      up: (minute) => (minute < 10 + i ? gone : minute < 10.5 + i ? 0 : 1),
      state: change("starting", 11 + i, "ready"),
      metrics: { start_timestamp_seconds: now(10.5 + i) },
    },
  ]).flat();

const probe = (metrics: Replica["metrics"]): Replica => ({
  metrics: {
    webhook_registered: 1,
    webhook_pending_updates: 0,
    webhook_last_error_timestamp_seconds: 0,
    ...metrics,
  },
});

export const availability: Stories = {
  Down: {
    fires: {
      "the process exits on a 409 or 401 between two scrapes": {
        replicas: [{ up: change(1, 10, 0) }],
        by: 14,
      },
      "an error stops the bot and the process lives on": { replicas: [stoppedBy("error")], by: 13 },
      "a new release crashes before its first scrape, on a new target": {
        replicas: [
          { instance: "old", up: change(1, 10, gone), state: change("ready", 9.5, "stopped") },
          { instance: "new", up: change(gone, 10, 0) },
        ],
        by: 14,
      },
      "one scrape in six catches a crash loop alive": {
        replicas: [{ up: (minute) => Number(minute < 10 || minute % 1.5 === 0) }],
        also: ["RestartLoop"],
        by: 15,
      },
      "production is down while staging runs": {
        replicas: [
          { namespace: "production", up: change(1, 10, 0) },
          { namespace: "staging", instance: "b" },
        ],
      },
      "the process is away for ten minutes": { replicas: [{ up: during(10, 20, 0, 1) }], resolves: true },
    },
    silent: {
      "the bot is told to stop": { replicas: [{ ...stoppedBy("stopped"), cause: undefined }] },
      "a restart takes a minute": { replicas: [{ up: during(10, 11, 0, 1) }] },
      "ten replicas are replaced one by one": { replicas: rollingDeploy(10) },
      "a target of another job is down": { replicas: [{}, { job: "database", instance: "b", up: 0 }] },
      "the bot recovered from an earlier failure": {
        replicas: [{ ...stoppedBy("error"), state: during(10, 11, "stopped", "ready") }],
      },
    },
  },

  Absent: {
    fires: { "the only target is removed": { replicas: [{ up: change(1, 10, gone) }], by: 21 } },
    silent: {
      "the bot is scaled from two replicas to one": {
        replicas: [{}, { instance: "b", up: change(1, 10, gone) }],
      },
      "the old target goes five minutes before the new one comes": {
        replicas: [{ up: change(1, 10, gone) }, { instance: "b", up: change(gone, 15, 1) }],
      },
    },
  },

  ReplicaDown: {
    fires: {
      "one of two processes dies": { replicas: [{}, { instance: "b", up: change(1, 10, 0) }] },
      "an error stops one of two replicas": { replicas: [{}, { instance: "b", ...stoppedBy("error") }] },
    },
    silent: {
      "one of two replicas is away for five minutes": {
        replicas: [{}, { instance: "b", up: during(10, 15, 0, 1) }],
      },
      "a target of the job that never ran the bot is down": { replicas: [{}, { instance: "b", up: 0 }] },
    },
  },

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
      "each new process is a new target": {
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
    },
    silent: {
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
