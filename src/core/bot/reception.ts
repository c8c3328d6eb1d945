import { publishReceiving } from "../events/publish.js";
import type { BotIdentity, Health, UpdatesMethod, WebhookInfoEvent } from "../events/types.js";

/** Telegram keeps a webhook's last error after deliveries work again, so only a recent one counts. */
const RECENT_ERROR = 300_000;
const CUT_OFF_WARNINGS = ["webhook_lost", "webhook_rejected"];

type Bot = BotIdentity & { readonly health: Health; readonly method: UpdatesMethod | undefined };
type WebhookInfo = Pick<WebhookInfoEvent, "registered" | "pendingUpdates" | "lastErrorTime">;

/**
 * Whether updates really reach a bot. `ready` says less: a polling bot is ready as soon as it asks, and one
 * with a webhook stays ready after the webhook is gone.
 */
export class Reception {
  readonly #bot: Bot;
  receiving = false;
  #pollAnswered = false;
  /** The last probe found the webhook gone or failing. */
  #probeFailed = false;
  /** A warning said that deliveries do not arrive. Only an update shows that it is over. */
  #cutOff = false;

  constructor(bot: Bot) {
    this.#bot = bot;
  }

  runBegan(): void {
    this.#pollAnswered = this.#probeFailed = this.#cutOff = false;
    this.review();
  }

  pollAnswered(): void {
    this.#pollAnswered = true;
    this.review();
  }

  updateArrived(): void {
    if (!this.#probeFailed && !this.#cutOff) return;
    this.#probeFailed = this.#cutOff = false;
    this.review();
  }

  probed({ registered, pendingUpdates, lastErrorTime = 0 }: WebhookInfo): void {
    this.#probeFailed = !registered || (pendingUpdates > 0 && Date.now() - lastErrorTime < RECENT_ERROR);
    this.review();
  }

  warned(code: string): void {
    this.#cutOff ||= CUT_OFF_WARNINGS.includes(code);
    this.review();
  }

  /** Takes in the bot's health, and tells subscribers of a change. */
  review(): void {
    const { health, method } = this.#bot;
    const isReached = method === "polling" ? this.#pollAnswered : !this.#probeFailed && !this.#cutOff;
    const receiving = health.state === "ready" && isReached;
    if (receiving === this.receiving) return;
    this.receiving = receiving;
    publishReceiving(this.#bot, receiving);
  }
}
