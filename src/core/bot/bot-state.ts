import { keepSecret } from "../../redaction/secrets.js";
import type { ApiAddress } from "../../telegram/address.js";
import { limits } from "../../util/limits.js";
import { publish } from "../events/publish.js";
import type { BotIdentity, Health, HealthEvent, UpdatesMethod } from "../events/types.js";
import { type WarnOptions, warn } from "../events/warn.js";
import { Checks } from "./checks.js";
import { InFlight } from "./in-flight.js";
import { RecentChats } from "./recent-chats.js";
import { RecentIds } from "./recent-ids.js";
import { Reception } from "./reception.js";
import { Triggers } from "./triggers.js";

export const DEFAULT_STALL_AFTER = 30_000;

/** What is known about one bot. It outlives the bot object, so it must never refer to it. */
export class BotState implements BotIdentity {
  bot: string;
  readonly framework: string;
  readonly botId: string | undefined;
  username: string | undefined;
  privacyMode: boolean | undefined;
  /** How the current or last run gets its updates. */
  method: UpdatesMethod | undefined;
  /** True under `createPublisher`, where no adapter knows the errors that the client makes. */
  hasOwnClient = false;
  stallAfter = DEFAULT_STALL_AFTER;
  outgoingCalls: boolean | "all" = true;
  /** From the option. */
  givenRelease: string | undefined;
  ignoredWarnings: readonly string[] = [];
  health: Health = { state: "starting" };
  /** Whether an error ended the last run. */
  crashed = false;
  /** Epoch ms. */
  lastPollSuccess: number | undefined;
  /** A weak reference to the function that gives its token and API root. */
  address: () => (() => ApiAddress) | undefined = () => undefined;
  /** Epoch ms of the last webhook probe. */
  probedAt = 0;
  readonly inFlight = new InFlight();
  readonly recentIds = new RecentIds(limits.recentUpdates);
  readonly recentChats = new RecentChats();
  /** How many messages it has sent for no update. */
  looseMessages = 0;
  readonly triggers = new Triggers();
  readonly reception: Reception = new Reception(this);
  readonly checks = new Checks(this);
  #announcedHealth = false;
  readonly #warned = new Set<string>();
  #heldWarnings: [code: string, message: string, options: WarnOptions][] | undefined = [];
  readonly #secrets = new Map<string, () => void>();

  constructor(identity: BotIdentity) {
    this.bot = identity.bot;
    this.framework = identity.framework;
    this.botId = identity.botId;
  }

  /** Publishes the new health, if it is a change. */
  setHealth(health: Health, stuck?: Pick<HealthEvent, "handler" | "site" | "updateId" | "blockedFor">): void {
    if (this.#announcedHealth && health.state === this.health.state && health.cause === this.health.cause)
      return;
    this.#announcedHealth = true;
    this.health = health;
    const { site, ...fields } = stuck ?? {};
    publish("health", this, { ...health, ...fields }, { site });
    this.reception.review();
  }

  /** Publishes a warning, once for each code and message. */
  warn(code: string, message: string, options: WarnOptions = {}): void {
    const key = `${code} ${message}`;
    if (this.#warned.has(key) || this.#warned.size >= limits.warnings) return;
    this.#warned.add(key);
    if (!this.ignoredWarnings.includes(code)) this.reception.warned(code);
    if (this.#heldWarnings) this.#heldWarnings.push([code, message, options]);
    else warn(this, code, message, options);
  }

  /** For a fault that is over: its warnings are published again if it comes back. */
  forgetWarnings(code: string): void {
    for (const key of this.#warned) if (key.startsWith(`${code} `)) this.#warned.delete(key);
  }

  /** Warnings from set-up wait for the bot to start, because `subscribe` may come after `instrument`. */
  releaseWarnings(): void {
    const held = this.#heldWarnings ?? [];
    this.#heldWarnings = undefined;
    for (const warning of held) warn(this, ...warning);
  }

  addSecret(secret: string, isToken = false): void {
    if (secret !== "" && !this.#secrets.has(secret)) this.#secrets.set(secret, keepSecret(secret, isToken));
  }

  releaseSecrets(): void {
    for (const release of this.#secrets.values()) release();
    this.#secrets.clear();
  }
}
