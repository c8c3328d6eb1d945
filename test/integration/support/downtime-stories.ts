import { LAST_POLL, now, stoppedBy } from "./availability-stories.js";
import type { Stories } from "./promtool.js";
import { change, during, type Replica } from "./timeline.js";

const gone = undefined;
const HOUR = 60;

/** A timestamp that stops at minute 10. */
const frozen = (minute: number) => now(Math.min(minute, 10));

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

export const downtime: Stories = {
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
      "the bot stays down for more than a day": {
        replicas: [{ up: change(1, 10, 0) }],
        minutes: 25 * HOUR,
        by: 20,
      },
      "a release that never answers stays for more than a day": {
        replicas: [
          { instance: "old", up: change(1, 10, gone) },
          { instance: "new", up: change(gone, 10, 0) },
        ],
        minutes: 25 * HOUR,
        by: 20,
      },
      "metrics without an instance stop": { replicas: [{ instance: "", up: change(1, 10, 0) }], by: 14 },
      "a Pushgateway goes on serving the last values": {
        replicas: [{ process: { push_time_seconds: frozen } }],
        by: 18,
      },
      "a polling bot's values freeze": {
        replicas: [{ metrics: { [LAST_POLL]: frozen, oldest_update_age_seconds: 0.2 } }],
        by: 23,
      },
      "the last push was a week ago, and only until then": {
        only: "pushed",
        // What the rule would remember, 20 minutes before the week is over.
        replicas: [
          {
            up: change(1, 0.25, 0),
            present: false,
            process: { 'instance:telegram_bot_health:expected{bot="shop"}': now(20 - 7 * 24 * HOUR) },
          },
        ],
        by: 3,
        resolves: true,
      },
      "one scrape in six catches a crash loop alive": {
        only: "scraped",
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
      "a bot that allows long handlers polls late, because it works on an update": {
        replicas: [
          {
            metrics: {
              [LAST_POLL]: (minute) => now(minute - (minute % 15)),
              oldest_update_age_seconds: (minute) => now(minute % 1.75),
            },
          },
        ],
      },
      "a Pushgateway gets a push every minute": { replicas: [{ process: { push_time_seconds: now } }] },
      "a target of another job is down": { replicas: [{}, { job: "database", instance: "b", up: 0 }] },
      "the bot recovered from an earlier failure": {
        replicas: [{ ...stoppedBy("error"), state: during(10, 11, "stopped", "ready") }],
      },
    },
  },

  Absent: {
    fires: {
      "the only target is removed": { only: "scraped", replicas: [{ up: change(1, 10, gone) }], by: 21 },
      "a bot leaves a process that goes on with another": {
        replicas: [{ present: change(true, 10, false) }, { bot: "news" }],
        by: 24,
      },
      "a bot leaves a process whose SDK goes on sending its states, all at 0": {
        only: "pushed",
        replicas: [{ state: change("ready", 10, gone) }, { bot: "news" }],
        minutes: 6 * HOUR,
        by: 20,
        resolves: true,
      },
      "a bot is retired, and nothing pages for it when a replica of another is down three hours later": {
        only: "scraped",
        replicas: [
          { bot: "alone", instance: "own", up: change(1, 10, gone) },
          { bot: "lodger", instance: "b", present: change(true, 10, false) },
          { bot: "news", instance: "a" },
          { bot: "news", instance: "b", up: during(190, 198, 0, 1) },
        ],
        minutes: 6 * HOUR,
        resolves: true,
      },
    },
    silent: {
      "the bot is scaled from two replicas to one": {
        replicas: [{}, { instance: "b", up: change(1, 10, gone) }],
      },
      "the old target goes five minutes before the new one comes": {
        only: "scraped",
        replicas: [{ up: change(1, 10, gone) }, { instance: "b", up: change(gone, 15, 1) }],
      },
    },
  },

  NoMetrics: {
    fires: {
      "the target of the shipped configuration never answers": {
        only: "scraped",
        replicas: [{ job: "telegram-bot", up: 0 }],
        minutes: 25 * HOUR,
        by: 10,
      },
      "one of its two targets never answers": {
        only: "scraped",
        replicas: [{ job: "telegram-bot" }, { job: "telegram-bot", instance: "b", up: 0 }],
        by: 10,
      },
      "no bot ever reports, whatever the job is called": { replicas: [{ up: 0 }], alone: true, by: 10 },
      "the last bot has been absent for an hour": {
        only: "scraped",
        replicas: [{ up: change(1, 10, gone) }],
        minutes: 90,
        alone: true,
        also: ["Absent"],
        by: 81,
      },
    },
    silent: {
      "the bot comes five minutes after Prometheus": {
        replicas: [{ job: "telegram-bot", up: change(0, 5, 1) }],
        alone: true,
      },
    },
  },

  ReplicaDown: {
    fires: {
      "one of two processes dies": {
        only: "scraped",
        replicas: [{}, { instance: "b", up: change(1, 10, 0) }],
      },
      "an error stops one of two replicas": { replicas: [{}, { instance: "b", ...stoppedBy("error") }] },
    },
    silent: {
      "one of two replicas is away for five minutes": {
        replicas: [{}, { instance: "b", up: during(10, 15, 0, 1) }],
      },
      "a target of the job that never ran the bot is down": { replicas: [{}, { instance: "b", up: 0 }] },
    },
  },
};
