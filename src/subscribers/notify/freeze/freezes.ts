import type { MessagePort } from "node:worker_threads";
import { bots, runGuarded, type Subscriber } from "../../../core/public.js";
import type { ActiveHistory } from "../../../history/active.js";
import type { LifeEntry } from "../../../history/entry.js";
import { networkDefaults } from "../../../util/host/http-sync.js";
import type { NotifyChatOptions } from "../options.js";
import type { Post } from "../post.js";
import { thawed } from "./describe.js";
import { FROZEN_AFTER, type Freeze, type Orders } from "./messages.js";

/** Keeps the guard on the history's thread ready to tell of a freeze, and tells of its end. */
export class Freezes {
  readonly #options: NotifyChatOptions;
  readonly #post: Post;
  /** The bots that the guard's orders were made for. */
  readonly #met = new Set<string>();
  #history: ActiveHistory | undefined;
  #port: MessagePort | undefined;
  /** The last report of a freeze whose end is still to be told. */
  #open: Freeze | undefined;

  /** The moments at which a bot's name or its way to Telegram may have changed. */
  readonly subscriber: Subscriber = {
    health: () => this.#brief(),
    "bot.init.start": () => this.#brief(),
    "bot.init.stop": () => this.#brief(),
    "update.start": ({ bot }) => {
      if (this.#port && !this.#met.has(bot)) this.#brief();
    },
  };

  constructor(options: NotifyChatOptions, post: Post) {
    this.#options = options;
    this.#post = post;
  }

  /** Has that history's thread stand guard, or none. */
  follow(history: ActiveHistory | undefined): void {
    this.#open = undefined;
    this.#port?.close();
    this.#port = undefined;
    this.#history = history;
    this.#brief();
  }

  /** Whether an entry is the late trace of a long block. That was a freeze, which is told, or else a sleep. */
  covers(entry: LifeEntry): boolean {
    return this.#port !== undefined && entry.step === "health" && (entry.blockedFor ?? 0) >= FROZEN_AFTER;
  }

  /** For a process that exits, maybe before the guard has seen it move. */
  settle(): void {
    const port = this.#port;
    if (port === undefined) return;
    const { receiveMessageOnPort } = process.getBuiltinModule("node:worker_threads");
    for (let got = receiveMessageOnPort(port); got; got = receiveMessageOnPort(port)) this.#hear(got.message);
    if (this.#open) this.#tell(this.#open, true);
    this.#open = undefined;
  }

  #hear(freeze: Freeze): void {
    this.#open = freeze.isOver ? undefined : freeze;
    if (freeze.isOver) this.#tell(freeze, false);
  }

  #tell(freeze: Freeze, isEnding: boolean): void {
    const notice = thawed(freeze, this.#options.includeIds ?? true, isEnding);
    // Not even a storm may leave the chat believing that the bot is frozen.
    if (freeze.isTold) this.#post.insist(freeze.bot, notice);
    else this.#post.send(freeze.bot, notice);
  }

  #brief(): void {
    this.#port ??= this.#connect();
    if (this.#port === undefined) return;
    const { onlyBot } = this.#post;
    const names = bots().flatMap(({ bot }) => ((onlyBot ?? bot) === bot ? bot : []));
    const senders = names.flatMap((bot) => this.#post.senderFor(bot) ?? []);
    this.#met.clear();
    for (const bot of names) this.#met.add(bot);
    const { chatId, threadId, includeIds = true } = this.#options;
    this.#port.postMessage({
      chat: senders[0]?.chat ?? {},
      // In base 36, since the id of a private chat is also a user's.
      chatKey: `${Number(chatId) ? Number(chatId).toString(36) : chatId} ${threadId ?? 0}`,
      includeIds,
      network: networkDefaults(),
      bots: senders.map(({ about, subject, threadUrl }) => ({ bot: about.bot, subject, url: threadUrl })),
    } satisfies Orders);
  }

  #connect(): MessagePort | undefined {
    const port = this.#history?.visitThread();
    port?.on("message", (freeze: Freeze) => {
      const about = { bot: freeze.bot, framework: "unknown", botId: undefined };
      runGuarded("notifyChat", "listener", about, () => this.#hear(freeze));
    });
    port?.on("close", () => {
      if (this.#port === port) this.#port = undefined;
    });
    port?.unref();
    return port;
  }
}
