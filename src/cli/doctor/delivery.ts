import { describeSpan } from "../../util/text.js";
import { asNumber, asString, read } from "../../util/values.js";
import { type Finding, fault, withoutSecrets } from "./finding.js";

// What getWebhookInfo says of how updates reach the bot.

/** The server keeps its last error after deliveries work again, so only a recent one counts. */
const RECENT = 600_000;

const DELIVERY_FIXES: readonly (readonly [RegExp, string])[] = [
  [
    /webhook: 40[13]/,
    "Give setWebhook the secret token that the bot checks, and let Telegram past any firewall.",
  ],
  [/webhook: 40[45]/, "Nothing takes a POST at that path. Give setWebhook the route that the bot serves."],
  [/webhook: 3\d\d/, "Telegram follows no redirect. Give setWebhook the final URL."],
  [
    /webhook: 50[234]/,
    "The proxy in front of the bot gets no answer from it. Check that the bot runs, and its port.",
  ],
  [
    /webhook: 5\d\d/,
    "The bot fails on an update, and Telegram sends it again. Look in the logs for the error.",
  ],
  [/ssl|certificate/i, "Serve a valid certificate for that host, with its whole chain."],
  [/resolve/i, "The host's name does not resolve. Check its DNS record, or set the webhook again."],
  [/read timeout/i, "The bot answers too late. Answer first, and do slow work afterwards."],
  [/connect|route/i, "Check that the bot runs, and that its port is open to the internet."],
];

/** Whether the backlog shrank while the doctor watched. It is `unknown` where there was no time to watch. */
export type Trend = "moving" | "stuck" | "unknown";

export function pendingIn(info: unknown): number {
  return asNumber(read(info, "pending_update_count")) ?? 0;
}

export function deliveryFindings(info: unknown, trend: Trend): Finding[] {
  const url = asString(read(info, "url")) ?? "";
  return [
    routeFinding(url),
    ...errorFindings(info, url, trend),
    backlogFinding(info, url, trend),
    ...syncFindings(info),
  ];
}

function routeFinding(url: string): Finding {
  if (url === "") {
    const fix = "If it should have a webhook, call setWebhook. Starting to poll, on any machine, removes it.";
    return { level: "info", code: "no_webhook", message: "No webhook is set, so the bot has to poll.", fix };
  }
  return {
    level: "info",
    code: "webhook_set",
    message: `Updates go to the webhook at ${withoutSecrets(url)}.`,
    fix: "If the bot should poll, call deleteWebhook. Until then its polls fail with 409.",
  };
}

function errorFindings(info: unknown, url: string, trend: Trend): Finding[] {
  const age = ageOf(info, "last_error_date");
  if (url === "" || age === undefined) return [];
  const words = withoutPath(asString(read(info, "last_error_message")) ?? "no reason given", url);
  const message = `A delivery failed ${describeSpan(age)} ago: ${words}.`;
  const fix =
    DELIVERY_FIXES.find(([sign]) => sign.test(words))?.[1] ?? "Look in the logs of the bot and its proxy.";
  const blocking = pendingIn(info) > 0 && trend !== "moving";
  if (blocking && (age < RECENT || trend === "stuck")) return [fault("webhook_failing", message, fix)];
  if (age < RECENT) return [{ level: "warn", code: "webhook_failed_recently", message, fix }];
  return [{ level: "info", code: "webhook_failed_earlier", message: `${message} None has failed since.` }];
}

/** The error can quote the webhook's own answer, and that can quote the path. */
function withoutPath(text: string, url: string): string {
  const parts = url.replace(/^(?:\w+:\/\/)?[^/?]*/, "").split(/[/?&=]/);
  return parts.filter((part) => part.length >= 8).reduce((rest, part) => rest.replaceAll(part, "…"), text);
}

function backlogFinding(info: unknown, url: string, trend: Trend): Finding {
  const pending = pendingIn(info);
  if (pending === 0) return { level: "ok", code: "no_backlog", message: "No updates are waiting." };
  const waiting = pending === 1 ? "1 update is waiting" : `${pending} updates are waiting`;
  if (trend === "moving") {
    return { level: "ok", code: "backlog_moving", message: `${waiting}, and the bot is taking them.` };
  }
  if (trend === "unknown") {
    const fix = "Run this again, with a longer --timeout, to see whether the bot is taking them.";
    return { level: "warn", code: "backlog", message: `${waiting}.`, fix };
  }
  const fix =
    url === ""
      ? "The bot is not running, is stuck in a handler, or cannot reach Telegram. Check its process and its logs."
      : "The webhook fails or is slow to answer. Check that the bot runs, and look for a handler that hangs.";
  return fault("backlog_stuck", `${waiting}, and the backlog is not shrinking.`, fix);
}

/** The server notes this time when it has been cut off from Telegram's data centres for minutes. */
function syncFindings(info: unknown): Finding[] {
  const age = ageOf(info, "last_synchronization_error_date");
  if (age === undefined || age >= RECENT) return [];
  return [
    {
      level: "warn",
      code: "server_out_of_sync",
      message: `The Bot API server was cut off from Telegram ${describeSpan(age)} ago, so updates may be late.`,
      fix: "If the server is your own, check its network. Otherwise wait.",
    },
  ];
}

function ageOf(info: unknown, field: string): number | undefined {
  const seconds = asNumber(read(info, field));
  return seconds ? Math.max(0, Date.now() - seconds * 1000) : undefined;
}
