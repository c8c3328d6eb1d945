import { keyOf } from "../../src/history/error-key.js";
import { emptyTally, slotOf } from "../../src/history/rollup.js";
import { stamp } from "../../src/history/stamp.js";
import { addTiming } from "../../src/history/timings.js";

// Entries made by hand, for the tests of stores. Any field can be given.

const stamped = (kind, { bot = "shop", time = Date.now(), ...fields }) => ({
  kind,
  ...stamp({ bot, time }),
  ...fields,
});

export const anUpdate = (fields = {}) =>
  stamped("update", {
    framework: "grammy",
    type: "message",
    via: "polling",
    duplicate: false,
    outcome: "handled",
    duration: 12.5,
    spans: [],
    omitted: 0,
    calls: 0,
    failedCalls: 0,
    errors: [],
    ...fields,
  });

export const aSpan = (id, kind, name, fields = {}) => ({
  id,
  kind,
  name,
  offset: id,
  duration: 1.5,
  ...fields,
});

export const anError = (errorMessage = "boom", place = "here", bot = "shop") => ({
  errorType: "Error",
  errorMessage,
  key: keyOf(bot, [place], errorMessage),
  site: { file: "bot.ts", line: 3 },
  chain: [{ type: "Error", message: errorMessage, frames: [{ text: "at bot.ts:3:1", own: true }] }],
});

export const aFailure = (fields = {}) =>
  stamped("failure", { source: "handler", error: anError(), ...fields });
export const aSequel = (update, fields) => stamped("sequel", { update: update.id, ...fields });
export const aPayment = (fields = {}) =>
  stamped("payment", { state: "failed", currency: "XTR", amount: 50, chargeId: "stx1", ...fields });
export const aWarning = (fields = {}) =>
  stamped("warning", { code: "odd", level: "warn", message: "Mend it.", ...fields });
export const aLifeStep = (fields) => stamped("life", fields);
export const aBlock = (userId, blocked, fields = {}) => stamped("block", { userId, blocked, ...fields });
export const aVerdict = (group, state, fields = {}) => stamped("verdict", { group, state, ...fields });

export function aRollup(
  series,
  name,
  counts,
  { time = Date.now(), bot = "shop", durations = [], ...fields } = {},
) {
  const rollup = {
    ...emptyTally(),
    counts,
    first: time,
    last: time,
    time: slotOf(time),
    bot,
    series,
    name,
    ...fields,
  };
  for (const duration of durations) addTiming(rollup.timings, duration);
  return rollup;
}
