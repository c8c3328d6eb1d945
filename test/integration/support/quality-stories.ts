import type { Stories } from "./promtool.js";
import { bornAt, change, counting, during, histogram, type Replica } from "./timeline.js";

const one = (metrics: Replica["metrics"]) => ({ replicas: [{ metrics }] });
const many = (count: number, metrics: Replica["metrics"]) => ({
  replicas: Array.from({ length: count }, (_, i) => ({ instance: `replica-${i}`, metrics })),
});

const sixHours = (metrics: Replica["metrics"]) => ({ ...one(metrics), minutes: 360 });
const anHour = (times: number, from = 0, to = Infinity) => counting(times / 60, from, to);

const updates = (outcome: string) => `updates_total{type="message",outcome="${outcome}"}`;
const calls = (handler: string) => `handler_duration_seconds_count{handler="${handler}"}`;
const thrown = (handler: string) => `handler_exceptions_total{handler="${handler}",error_type="TypeError"}`;
const requests = (method: string) => `requests_total{method="${method}"}`;
const refused = (method: string, reason: string) =>
  `request_errors_total{method="${method}",reason="${reason}"}`;
const WAITS = 'flood_wait_seconds_total{method="sendMessage"}';
const handling = (seconds: number, count) =>
  histogram("handler_duration_seconds", 'handler="buy"', seconds, count);
const lag = (seconds: number, count) => histogram("update_lag_seconds", "", seconds, count);
const waiting = (seconds: number, count) => histogram("update_wait_seconds", "", seconds, count);
const replying = (seconds: number, count) => histogram("first_reply_seconds", "", seconds, count);
const unanswered = (type: string) => `unanswered_queries_total{type="${type}",handler="buy"}`;
const warned = (code: string, level = "warn") => `warnings_total{code="${code}",level="${level}"}`;

export const quality: Stories = {
  UpdatesFailing: {
    fires: {
      "half the updates fail": {
        ...one({ [updates("handled")]: counting(9), [updates("error")]: counting(9) }),
        by: 4,
      },
      ...Object.fromEntries(
        [4, 12, 15, 60].map((times) => [
          `every update fails for six hours, at ${times} an hour`,
          { ...sixHours({ [updates("error")]: anHour(times) }), by: times === 4 ? 95 : 35 },
        ]),
      ),
      "a quiet bot that worked fails for two hours, until it is fixed": {
        ...sixHours({
          [updates("handled")]: (minute) => anHour(12, 0, 120)(minute) + anHour(12, 240)(minute),
          [updates("error")]: anHour(12, 120, 240),
        }),
        by: 160,
        resolves: true,
      },
      "every update times out, a few on each of ten replicas": many(10, {
        [updates("timeout")]: counting(0.2),
      }),
    },
    silent: {
      "a quiet bot's only two updates fail": one({ [updates("error")]: bornAt(10, 2) }),
      "one user taps a broken button five times": sixHours({ [updates("error")]: counting(5, 60, 61) }),
      "one user taps it ten times in ten minutes": sixHours({ [updates("error")]: counting(1, 60, 70) }),
      "a quiet bot fails one update in five, all day": sixHours({
        [updates("handled")]: anHour(16),
        [updates("error")]: anHour(4),
      }),
      "one update in a hundred fails": one({
        [updates("handled")]: counting(990),
        [updates("error")]: counting(10),
      }),
      "updates are halted or unhandled": one({
        [updates("halted")]: counting(50),
        [updates("unhandled")]: counting(50),
      }),
    },
  },

  HandlerErrors: {
    fires: {
      "a rare command always throws, beside a busy one that works": one({
        [calls("start")]: counting(1000),
        [calls("buy")]: counting(1),
        [thrown("buy")]: counting(1),
      }),
      "a handler always throws, 4 times an hour": {
        ...sixHours({ [calls("buy")]: anHour(4), [thrown("buy")]: anHour(4) }),
        by: 95,
      },
      "one user's five taps fail their updates, which pages nobody": {
        ...one({
          [updates("error")]: counting(5, 10, 11),
          [calls("buy")]: counting(5, 10, 11),
          [thrown("buy")]: counting(5, 10, 11),
        }),
        resolves: true,
      },
      "a handler's first three calls throw between two scrapes": {
        ...one({ [calls("buy")]: bornAt(10, 3), [thrown("buy")]: bornAt(10, 3) }),
        by: 12,
        resolves: true,
      },
    },
    silent: {
      "a handler throws once": one({ [calls("buy")]: bornAt(10, 1), [thrown("buy")]: bornAt(10, 1) }),
      "one call in a hundred throws": one({ [calls("buy")]: counting(100), [thrown("buy")]: counting(1) }),
      "a restart resets the counters": one({
        [calls("buy")]: change(500, 10, 0),
        [thrown("buy")]: change(2, 10, 0),
      }),
    },
  },

  SlowHandlers: {
    fires: { "a handler takes 20 seconds": { ...one(handling(20, counting(4))), by: 13 } },
    silent: {
      "a handler takes half a second": one(handling(0.5, counting(100))),
      "a slow handler runs every four minutes": one(handling(20, counting(0.25))),
      "no handler runs": one(handling(20, counting(0))),
    },
  },

  UpdateStuck: {
    fires: { "a handler never settles": { ...one({ oldest_update_age_seconds: counting(60, 10) }), by: 14 } },
    silent: {
      "ten replicas each have an update that is a minute old": many(10, { oldest_update_age_seconds: 60 }),
      "an upload ends after two and a half minutes": one({
        oldest_update_age_seconds: (minute) => (minute < 2.5 ? minute * 60 : 0),
      }),
    },
  },

  ApiErrors: {
    fires: {
      "a fifth of the calls meet a network error": one({
        [requests("sendMessage")]: counting(50),
        [refused("sendMessage", "network")]: counting(10),
      }),
      "every call fails, 4 times an hour": {
        ...sixHours({
          [requests("sendMessage")]: anHour(4),
          [refused("sendMessage", "bad_markup")]: anHour(4),
        }),
        by: 100,
      },
      "messages are too long": one({
        [requests("sendMessage")]: counting(10),
        [refused("sendMessage", "message_too_long")]: counting(2),
      }),
      "a quiet bot's markup is broken, among many polls": one({
        [requests("getUpdates")]: counting(100),
        [requests("sendMessage")]: counting(1),
        [refused("sendMessage", "bad_markup")]: counting(1),
      }),
    },
    silent: {
      "a broadcast reaches many users who blocked the bot": one({
        [requests("sendMessage")]: counting(1000),
        [refused("sendMessage", "blocked")]: counting(400),
        [refused("sendMessage", "chat_not_found")]: counting(100),
      }),
      "a bot tidies up messages that are too old to delete": one({
        [requests("deleteMessage")]: counting(10),
        [refused("deleteMessage", "message_not_deletable")]: counting(10),
      }),
      "a bot in fleet detail meets routine refusals": one({
        requests_total: counting(10),
        'request_errors_total{reason="routine"}': counting(5),
      }),
      "only polls fail": one({
        [requests("sendMessage")]: counting(1),
        [requests("getUpdates")]: counting(4),
        [refused("getUpdates", "server_error")]: counting(2),
      }),
      "a quiet bot's only call fails": one({
        [requests("sendMessage")]: bornAt(10, 1),
        [refused("sendMessage", "network")]: bornAt(10, 1),
      }),
    },
  },

  FloodWaits: {
    fires: {
      "Telegram keeps asking for short waits": one({ [WAITS]: counting(20, 10) }),
      "the first 429 asks for five minutes": { ...one({ [WAITS]: bornAt(10, 300) }), by: 12, resolves: true },
    },
    silent: {
      "one 429 asks for five seconds": one({ [WAITS]: bornAt(10, 5) }),
      "scrapes of one replica fail for a while, and its old total comes back": {
        replicas: [{ up: during(25, 29, 0, 1), metrics: { [WAITS]: counting(4) } }, { instance: "b" }],
      },
    },
  },

  Lagging: {
    fires: { "updates keep arriving two minutes late": { ...one(lag(120, counting(10))), by: 11 } },
    silent: {
      "the bot works off a backlog after a restart": one(lag(120, counting(500, 10, 12))),
      "updates arrive at once": one(lag(0.5, counting(100))),
      "no update arrives": one(lag(120, counting(0))),
    },
  },

  Queueing: {
    fires: { "updates keep waiting half a minute": { ...one(waiting(30, counting(10))), by: 11 } },
    silent: {
      "the bot works off a backlog after a restart": one(waiting(30, counting(500, 10, 12))),
      "updates wait a few seconds": one(waiting(3, counting(100))),
    },
  },

  SlowReplies: {
    fires: { "a quiet bot takes 20 seconds to reply": { ...one(replying(20, counting(0.25))), by: 31 } },
    silent: {
      "two replies are slow": one(replying(20, counting(1, 10, 12))),
      "replies take half a second": one(replying(0.5, counting(100))),
    },
  },

  QueriesUnanswered: {
    fires: {
      "a button's handler never answers": {
        ...one({ [unanswered("callback_query")]: counting(0.2) }),
        by: 17,
      },
      "the first join request gets no answer": {
        ...one({ [unanswered("chat_join_request")]: bornAt(10, 1) }),
        by: 11,
        resolves: true,
      },
      "the first checkout gets no answer": {
        ...one({ [unanswered("pre_checkout_query")]: bornAt(10, 1) }),
        by: 11,
        resolves: true,
      },
    },
    silent: {
      "one press gets no answer": one({ [unanswered("callback_query")]: bornAt(10, 1) }),
      "every checkout is answered": one({ [unanswered("pre_checkout_query")]: bornAt(10, 0) }),
    },
  },

  EventLoopBlocked: {
    fires: {
      "the process stood still, and the next poll succeeds": {
        replicas: [{ state: during(10, 10.5, "stalled", "ready"), cause: during(10, 10.5, "event_loop") }],
        by: 11,
        resolves: true,
      },
    },
    silent: {
      "a short stall has another cause": {
        replicas: [{ state: during(10, 10.5, "stalled", "ready"), cause: during(10, 10.5, "network") }],
      },
    },
  },

  Warned: {
    fires: {
      "a warning comes before the first scrape": {
        ...one({ [warned("kind_not_requested")]: 1 }),
        by: 1,
        resolves: true,
      },
      "a handler can never run": { ...one({ [warned("handler_shadowed")]: 1 }), by: 1, resolves: true },
      "the webhook is lost": { ...one({ [warned("webhook_lost")]: change(0, 20, 1) }), by: 21 },
    },
    silent: {
      "the warnings only inform, in a version that gives no level": one({
        [warned("privacy_mode", "")]: 1,
        [warned("pending_dropped", "")]: 1,
      }),
      "the checks leave notes": one(
        Object.fromEntries(
          ["send_failed", "history_not_lasting", "handler_shadowed", "updates_unfinished"].map((code) => [
            warned(code, "info"),
            1,
          ]),
        ),
      ),
      "a code waits at 0": one({ [warned("webhook_lost")]: 0 }),
    },
  },

  SubscriberFailing: {
    fires: { "a subscriber throws every few minutes": one({ subscriber_errors_total: counting(0.3) }) },
    silent: { "a subscriber throws once": one({ subscriber_errors_total: change(0, 10, 1) }) },
  },
};
