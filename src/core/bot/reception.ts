import { publishReceiving } from "../events/publish.js";
import type { BotIdentity, Health, UpdatesMethod, WebhookInfoEvent } from "../events/types.js";

/** Telegram keeps a webhook's last error after deliveries work again, so only a recent one counts. */
const RECENT_ERROR = 300_000;
const CUT_OFF_WARNINGS = ["webhook_lost", "webhook_rejected"];

type Bot = BotIdentity & { readonly health: Health; readonly method: UpdatesMethod | undefined };
type WebhookInfo = Pick<
  WebhookInfoEvent,
  "registered" | "pendingUpdates" | "lastErrorTime" | "lastErrorMessage"
>;

/**
 * Whether updates really reach a bot. `ready` says less: a polling bot is ready as soon as it asks, and one
 * with a webhook stays ready after the webhook is gone.
 */
export class Reception {
  readonly #bot: Bot;
  receiving = false;
  #pollAnswered = false;
  /** The last probe found no webhook. */
  #unregistered = false;
  /** The backlog at the last probe, if that had a recent error too and no update has come since. */
  #suspectBacklog: number | undefined;
  #webhookError: string | undefined;
  #toldOfError = false;
  /** A warning said that deliveries do not arrive. Only an update shows that it is over. */
  #cutOff = false;

  constructor(bot: Bot) {
    this.#bot = bot;
  }

  runBegan(): void {
    this.#pollAnswered = false;
    this.#trustWebhook();
  }

  pollAnswered(): void {
    this.#pollAnswered = true;
    this.review();
  }

  updateArrived(): void {
    if (this.#unregistered || this.#cutOff || this.#suspectBacklog !== undefined) this.#trustWebhook();
  }

  /** One probe proves nothing: its count has the updates in flight, and its error may be from the last restart. */
  probed({ registered, pendingUpdates, lastErrorTime = 0, lastErrorMessage = "" }: WebhookInfo): void {
    const isSuspect = pendingUpdates > 0 && Date.now() - lastErrorTime < RECENT_ERROR;
    const isFailing = isSuspect && pendingUpdates >= (this.#suspectBacklog ?? Infinity);
    this.#unregistered = !registered;
    this.#suspectBacklog = isSuspect ? pendingUpdates : undefined;
    this.#webhookError = isFailing ? lastErrorMessage : undefined;
    this.review();
  }

  warned(code: string): void {
    this.#cutOff ||= CUT_OFF_WARNINGS.includes(code);
    this.review();
  }

  /** Takes in the bot's health, and tells subscribers of a change. */
  review(): void {
    const { health, method } = this.#bot;
    const webhookError = this.#webhookError;
    const isFailing = webhookError !== undefined;
    const isReached =
      method === "polling" ? this.#pollAnswered : !this.#unregistered && !isFailing && !this.#cutOff;
    const receiving = health.state === "ready" && isReached;
    // A bot with a server of its own is not ready before its first update, which these failures keep away.
    const isNews = receiving !== this.receiving || (isFailing && !this.#toldOfError);
    this.receiving = receiving;
    this.#toldOfError = isFailing;
    if (isNews) publishReceiving(this.#bot, isFailing ? { receiving, webhookError } : { receiving });
  }

  #trustWebhook(): void {
    this.#unregistered = this.#cutOff = false;
    this.#suspectBacklog = this.#webhookError = undefined;
    this.review();
  }
}
