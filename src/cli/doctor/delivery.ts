import { describeSpan } from "../../util/text.js";
import { asNumber, asString, read } from "../../util/values.js";
import { type Finding, fault, withoutSecrets } from "./finding.js";
import { pendingIn, WATCH, type Watched } from "./watch.js";

// What getWebhookInfo says of how updates reach the bot.

/** The server keeps its last error after deliveries work again, so only a recent one counts. */
const RECENT = 600_000;

/** The server tries a failed update again within 2 minutes, and waits a minute for the answer. */
const RETRY_CYCLE = 180_000;
const DEFAULT_CONNECTIONS = 40;

const TLS_ERROR = /ssl|certificate/i;
const UPLOADED_CERTIFICATE =
  "An uploaded certificate is in force, and Telegram trusts no other. Serve that one, or call setWebhook again: " +
  "with the new certificate, or with none if a public authority signed it.";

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
  [TLS_ERROR, "Serve a valid certificate for that host, with its whole chain."],
  [/resolve/i, "The host's name does not resolve. Check its DNS record, or set the webhook again."],
  [/read timeout/i, "The bot answers too late. Answer first, and do slow work afterwards."],
  [/connect|route/i, "Check that the bot runs, and that its port is open to the internet."],
];

const POLLING_ADVICE = {
  stuck:
    "The bot is not running, is stuck in a handler, or cannot reach Telegram. Check its process and its logs.",
  unsure: "The bot may be down, or only busy. Write to it once more, and run this again.",
};
const WEBHOOK_ADVICE = {
  stuck: "The webhook does not keep up. Look for a handler that hangs or is slow.",
  unsure:
    "A slow handler looks like this. One that hangs gives a delivery error in a minute: run this again then.",
};

export function deliveryFindings(watched: Watched): Finding[] {
  const { info } = watched;
  const url = asString(read(info, "url")) ?? "";
  const isFailing = url !== "" && failsNow(watched);
  return [
    routeFinding(url),
    ...errorFindings(info, url, isFailing),
    backlogFinding(watched, url, isFailing),
    ...syncFindings(info),
  ];
}

/** An error that still holds updates back is renewed with each try. An older one is over. */
function failsNow({ first, info, trend }: Watched): boolean {
  const age = ageOf(info, "last_error_date");
  if (age === undefined || trend === "moving") return false;
  const isRenewed = read(info, "last_error_date") !== read(first, "last_error_date");
  return isRenewed || (trend === "stuck" && age < RETRY_CYCLE);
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

function errorFindings(info: unknown, url: string, isFailing: boolean): Finding[] {
  const age = ageOf(info, "last_error_date");
  if (url === "" || age === undefined) return [];
  const words = withoutPath(asString(read(info, "last_error_message")) ?? "no reason given", url);
  const message = `A delivery failed ${describeSpan(age)} ago: ${words}.`;
  const fix = deliveryFix(info, words);
  if (isFailing) return [fault("webhook_failing", message, fix)];
  if (age < RECENT) return [{ level: "warn", code: "webhook_failed_recently", message, fix }];
  return [{ level: "info", code: "webhook_failed_earlier", message: `${message} None has failed since.` }];
}

function deliveryFix(info: unknown, words: string): string {
  const [sign, fix] = DELIVERY_FIXES.find(([one]) => one.test(words)) ?? [];
  if (sign === TLS_ERROR && read(info, "has_custom_certificate") === true) return UPLOADED_CERTIFICATE;
  return fix ?? "Look in the logs of the bot and its proxy.";
}

/** The error can quote the webhook's own answer, and that can quote the path. */
function withoutPath(text: string, url: string): string {
  const parts = url.replace(/^(?:\w+:\/\/)?[^/?]*/, "").split(/[/?&=]/);
  return parts.filter((part) => part.length >= 8).reduce((rest, part) => rest.replaceAll(part, "…"), text);
}

function backlogFinding({ first, info, trend }: Watched, url: string, isFailing: boolean): Finding {
  const pending = pendingIn(info);
  if (pending === 0) return { level: "ok", code: "no_backlog", message: "No updates are waiting." };
  const waiting = pending === 1 ? "1 update is waiting" : `${pending} updates are waiting`;
  if (trend === "moving") {
    return { level: "ok", code: "backlog_moving", message: `${waiting}, and the bot is taking them.` };
  }
  if (isFailing) {
    const fix = "Mend the failed delivery. Telegram then sends them again by itself.";
    return fault("backlog_stuck", `${waiting}, and the backlog is not shrinking.`, fix);
  }
  if (trend === "unknown") {
    const fix = "Run this again, with a longer --timeout, to see whether the bot is taking them.";
    return { level: "warn", code: "backlog", message: `${waiting}.`, fix };
  }
  const message = `${waiting}, and the backlog did not shrink in ${describeSpan(WATCH)}.`;
  const advice = url === "" ? POLLING_ADVICE : WEBHOOK_ADVICE;
  // A bot that is always at work on this many keeps nobody waiting, and its count need never fall.
  const atOnce = url === "" ? 1 : (asNumber(read(info, "max_connections")) ?? DEFAULT_CONNECTIONS);
  return pendingIn(first) > atOnce
    ? fault("backlog_stuck", message, advice.stuck)
    : { level: "warn", code: "backlog", message, fix: advice.unsure };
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
