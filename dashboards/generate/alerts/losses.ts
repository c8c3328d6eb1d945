import { anyOf, before, call, growth, lines, metric, note, paren, sum } from "../promql.js";
import { type Alert, BOT, bot, happened } from "./rule.js";

/**
 * Above 0 if a counter grew at all in `window`. A restart takes a rare event's series away, and it may
 * come back with its first count already in it, which `growth` alone would miss.
 */
function grew(counter: string, window: string, by: string): string {
  const justBorn = lines(
    `${counter} > 0`,
    `unless ${counter} offset 1m`,
    `and on (job, instance) ${metric("health")} offset 1m`,
  );
  return sum(
    by,
    anyOf(
      `${paren(growth(counter, window))} > 0`,
      note(
        "It is higher than before a long gap.",
        lines(`max_over_time(${counter}[${window}])`, `- ${before(counter, window)} > 0`),
      ),
      note(
        "It appeared in a process that had reported without it.",
        call("max_over_time", `${paren(justBorn)}[${window}:1m]`),
      ),
    ),
  );
}

/** Failures that pass by themselves. Any other comes back whenever the bot sends the same thing. */
const PASSING = "network|server_error|rate_limited";
const REASON = `${BOT}, reason`;

/** What a user should have got, and did not. */
export const losses: Alert[] = [
  {
    name: "PaymentFailed",
    severity: "critical",
    // Not `unconfirmed`: a renewal often gets no message, and goods may go another way.
    expr: grew(metric("payments_total", 'state="failed"'), "30m", `${BOT}, currency`),
    for: "1m",
    summary: "A user has paid, and the bot failed on the payment.",
    description: `${bot} failed on a payment in {{ $labels.currency }} in the last 30 minutes. Its log has the user and the charge id.`,
  },
  {
    name: "RepliesLost",
    severity: "warning",
    expr: anyOf(
      grew(metric("lost_replies_total", `reason!~"${PASSING}"`), "30m", REASON),
      note(
        "These pass by themselves, so one or two raise nothing.",
        `${happened(metric("lost_replies_total", `reason=~"${PASSING}"`), "30m", REASON)} >= 3`,
      ),
    ),
    for: "1m",
    summary: "A bot's replies fail, and nothing makes up for them.",
    description: `${bot} lost {{ $value | printf "%.0f" }} of its replies to {{ $labels.reason }} in 30 minutes, and swallowed the error.`,
  },
];
