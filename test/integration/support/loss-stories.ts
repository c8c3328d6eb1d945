import type { Stories } from "./promtool.js";
import { bornAt, change, counting, during, type Replica } from "./timeline.js";

const one = (metrics: Replica["metrics"]) => ({ replicas: [{ metrics }] });
const payments = (state: string) => `payments_total{currency="XTR",state="${state}"}`;
const FAILED = payments("failed");
const lost = (reason: string) => `lost_replies_total{method="sendMessage",reason="${reason}"}`;

export const losses: Stories = {
  PaymentFailed: {
    fires: {
      "the very first payment fails, between two scrapes": {
        ...one({ [FAILED]: bornAt(10, 1) }),
        by: 11,
        resolves: true,
      },
      "it fails before the first scrape": { ...one({ [FAILED]: 1 }), by: 1, resolves: true },
      "one among many fails": {
        ...one({ [payments("confirmed")]: counting(100), [FAILED]: change(0, 35, 1) }),
        by: 36,
      },
      "the process is gone right after": {
        replicas: [
          { up: change(1, 21, undefined), metrics: { [FAILED]: bornAt(20, 1) } },
          { instance: "b", up: change(undefined, 21, 1) },
        ],
        by: 21,
      },
      "the first payment after a restart fails, as one did before it": {
        ...one({ [FAILED]: during(40, 80, undefined, 1) }),
        minutes: 100,
        by: 82,
      },
      "a payment that waited out an outage fails at once": {
        replicas: [{ up: during(10, 50, 0, 1), metrics: { [FAILED]: change(0, 50, 1) } }, { instance: "b" }],
        minutes: 70,
        by: 51,
        also: ["ReplicaDown"],
        only: "scraped",
      },
    },
    silent: {
      "renewals get no message": one({ [payments("unconfirmed")]: counting(1), [FAILED]: 0 }),
      "the first checkout opens the series, and is confirmed": one({
        [payments("confirmed")]: bornAt(10, 1),
        [FAILED]: bornAt(10, 0),
      }),
    },
  },

  RepliesLost: {
    fires: {
      "one reply has bad markup": {
        ...one({ [lost("bad_markup")]: change(0, 10, 1) }),
        by: 11,
        resolves: true,
      },
      "the first loss for its reason comes": { ...one({ [lost("bad_file")]: bornAt(20, 1) }), by: 21 },
      "the network keeps losing replies": { ...one({ [lost("network")]: counting(0.2) }), by: 17 },
    },
    silent: {
      "the network loses two replies": one({ [lost("network")]: bornAt(10, 2) }),
      "none is lost": one({ [lost("bad_markup")]: 0 }),
    },
  },
};
