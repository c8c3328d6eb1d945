import { type BotStatus, bots, type Subscriber, type WebhookInfoEvent, warn } from "../../core/public.js";
import { checkOptions, rules } from "../../options/check.js";
import { keepSecret } from "../../redaction/secrets.js";
import { errorMessageOf } from "../../redaction/thrown.js";
import { Agenda } from "../../util/host/agenda.js";
import { inBackground } from "../../util/host/background.js";
import { requestSecretUrl } from "../../util/host/http.js";
import { onWarning } from "./warnings.js";

const DEFAULT_EVERY = 60_000;
const PING_TIMEOUT = 10_000;
/** How soon it looks again at bots that are not well, and tries again after a ping that failed. */
const LOOK_AGAIN = 1000;
const TRY_AGAIN = 10_000;
/** One lost ping is not worth a warning. */
const FAILURES_TO_WARN = 3;
/** Telegram keeps a webhook's last error after deliveries work again, so only a recent one counts. */
const RECENT_ERROR = 300_000;

/**
 * The options of `heartbeat()`.
 *
 * @example
 * const options: HeartbeatOptions = { url, every: 300_000 };
 */
export interface HeartbeatOptions {
  /** What the monitoring service gave you to ping. It is masked in all output. */
  url: string;
  /** Milliseconds between pings. Default 60,000. */
  every?: number | undefined;
}

const CUT_OFF_WARNINGS = ["webhook_lost", "webhook_rejected"];

/**
 * What a bot's status does not tell. `retired`: its own code stopped it. `deaf`: the last probe found its
 * webhook gone or failing. `cut_off`: a warning said so, and only an update shows that it is over.
 */
type Condition = "retired" | "deaf" | "cut_off" | "awaiting_poll";

/**
 * Pings `url` while every bot that should receive updates does, and falls silent otherwise. A service such
 * as Healthchecks or Uptime Kuma then raises the alarm, also for a process that was killed.
 *
 * @example
 * subscribe(heartbeat({ url: "https://hc-ping.com/your-uuid" }));
 */
export function heartbeat(options: HeartbeatOptions): Subscriber {
  checkOptions("heartbeat()", options, { url: { ...rules.url, required: true }, every: rules.milliseconds });
  const { url, every = DEFAULT_EVERY } = options;
  const agenda = new Agenda();
  const alarm = agenda.alarm(beat);
  const conditions = new Map<string, Condition>();
  const subscriptions = new Set<{ bot?: string | undefined }>();
  let pinging: Promise<boolean> | undefined;
  let started = false;
  let failures = 0;
  let warned = false;

  function start(): void {
    if (!started) alarm.set(performance.now());
    started = true;
  }

  function beat(): void {
    const watched = watchedBots();
    const [first] = watched;
    const well = first !== undefined && watched.every(isReceiving);
    alarm.set(performance.now() + (well ? every : Math.min(every, LOOK_AGAIN)));
    if (!well) return;
    const ping = sendPing(first).finally(() => {
      if (pinging === ping) pinging = undefined;
    });
    pinging = ping;
  }

  /** Leaves out a bot that has never tried to receive, such as one that only sends. */
  function watchedBots(): BotStatus[] {
    const all = new Map(bots().map((status) => [status.bot, status]));
    for (const name of conditions.keys()) if (!all.has(name)) conditions.delete(name);
    return [...all.values()].filter(
      ({ bot, method, state }) =>
        (method !== undefined || state === "stopped") &&
        conditions.get(bot) !== "retired" &&
        [...subscriptions].some((only) => (only.bot ?? bot) === bot),
    );
  }

  function isReceiving({ bot, state, method, lastPollSuccess }: BotStatus): boolean {
    if (state !== "ready") return false;
    if (method !== "polling") return conditions.get(bot) !== "deaf" && conditions.get(bot) !== "cut_off";
    // It is ready as soon as it asks, so a bot that dies of each first answer would ping at every restart.
    return lastPollSuccess !== undefined && conditions.get(bot) !== "awaiting_poll";
  }

  async function sendPing(about: BotStatus): Promise<boolean> {
    const ping = () => requestSecretUrl(url, { timeout: PING_TIMEOUT, followRedirects: true });
    const problem = await inBackground(ping, { what: "a ping of heartbeat()" }).then(
      ({ status }) => (status >= 200 && status < 300 ? undefined : `HTTP ${status}`),
      errorMessageOf,
    );
    failures = problem === undefined ? 0 : failures + 1;
    if (problem === undefined) return true;
    if (started && failures < FAILURES_TO_WARN && every > TRY_AGAIN) alarm.set(performance.now() + TRY_AGAIN);
    if (failures >= FAILURES_TO_WARN && !warned) {
      warned = true;
      const message =
        `heartbeat() cannot ping its URL: ${problem}. The monitor will take the bot for dead. ` +
        'Check "url" (GRAMSCOPE_HEARTBEAT_URL), and that this host can reach it.';
      warn(about, "heartbeat_failed", message, { printIfUnheard: true });
    }
    return false;
  }

  function suspect(bot: string, condition: "deaf" | "cut_off"): void {
    const known = conditions.get(bot);
    if (known !== "retired" && known !== "cut_off") conditions.set(bot, condition);
  }

  function clear(bot: string, condition: Condition): void {
    if (conditions.get(bot) === condition) conditions.delete(bot);
  }

  return {
    name: "heartbeat",
    attach(subscription) {
      subscriptions.add(subscription);
      const releaseUrl = keepSecret(url);
      const stopListening = onWarning("heartbeat", subscription.bot, ({ bot, code }) => {
        if (CUT_OFF_WARNINGS.includes(code)) suspect(bot, "cut_off");
      });
      // A process with no bot gets no timer.
      if (watchedBots().length > 0) start();
      return () => {
        releaseUrl();
        stopListening();
        subscriptions.delete(subscription);
        if (subscriptions.size > 0) return;
        started = false;
        alarm.cancel();
      };
    },
    flush() {
      agenda.runOverdue();
      const ping = pinging;
      // A ping that died with its request never settles, and must not hold up every later flush.
      pinging = undefined;
      return ping;
    },
    health({ bot, state }) {
      if (state === "starting") conditions.set(bot, "awaiting_poll");
      start();
    },
    // The process may live on for a moment while others send, and that is no sign of life.
    crash: () => alarm.cancel(),
    "bot.shutdown"({ bot, reason }) {
      if (reason === "stopped") conditions.set(bot, "retired");
    },
    "polling.stop"({ bot, reason }) {
      if (reason === undefined) clear(bot, "awaiting_poll");
      agenda.runOverdue();
    },
    "update.stop"({ bot }) {
      clear(bot, "deaf");
      clear(bot, "cut_off");
      agenda.runOverdue();
    },
    "webhook.info"(event) {
      if (!isDeaf(event)) clear(event.bot, "deaf");
      else suspect(event.bot, "deaf");
    },
  };
}

function isDeaf({ registered, pendingUpdates, lastErrorTime = 0, time }: WebhookInfoEvent): boolean {
  return !registered || (pendingUpdates > 0 && time - lastErrorTime < RECENT_ERROR);
}
