import { type BotStatus, bots, type Subscriber, warn } from "../../core/public.js";
import { checkOptions, rules } from "../../options/check.js";
import { keepSecret } from "../../redaction/secrets.js";
import { errorMessageOf } from "../../redaction/thrown.js";
import { Agenda } from "../../util/host/agenda.js";
import { inBackground } from "../../util/host/background.js";
import { requestSecretUrl } from "../../util/host/http.js";

const DEFAULT_EVERY = 60_000;
const PING_TIMEOUT = 10_000;
/** How soon it looks again at bots that are not well, and tries again after a ping that failed. */
const LOOK_AGAIN = 1000;
const TRY_AGAIN = 10_000;
/** One lost ping is not worth a warning. */
const FAILURES_TO_WARN = 3;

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
  /** The bots that their own code has stopped. */
  const retired = new Set<string>();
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
    const well = first !== undefined && watched.every(({ receiving }) => receiving);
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
    for (const name of retired) if (!all.has(name)) retired.delete(name);
    return [...all.values()].filter(
      ({ bot, method, state }) =>
        (method !== undefined || state === "stopped") &&
        !retired.has(bot) &&
        [...subscriptions].some((only) => (only.bot ?? bot) === bot),
    );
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

  return {
    name: "heartbeat",
    attach(subscription) {
      subscriptions.add(subscription);
      const releaseUrl = keepSecret(url);
      // A process with no bot gets no timer.
      if (watchedBots().length > 0) start();
      return () => {
        releaseUrl();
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
      if (state === "starting") retired.delete(bot);
      start();
    },
    // The process may live on for a moment while others send, and that is no sign of life.
    crash: () => alarm.cancel(),
    "bot.shutdown"({ bot, reason }) {
      if (reason === "stopped") retired.add(bot);
    },
    // On some hosts a timer dies with its request.
    "polling.stop": () => agenda.runOverdue(),
    "update.stop": () => agenda.runOverdue(),
  };
}
