import { bots } from "../../core/public.js";
import { activeHistory } from "../../history/active.js";
import { thisInstance } from "../../history/stamp.js";
import { TELEGRAM_API_ROOT } from "../../telegram/address.js";
import type { Agenda } from "../../util/host/agenda.js";
import { limits } from "../../util/limits.js";
import { cut } from "../../util/text.js";
import { Limiter } from "../shared/limiter.js";
import { Chat, type Sender } from "./chat.js";
import { leftOut } from "./describe.js";
import type { Memory } from "./memory.js";
import type { Notice } from "./notice.js";
import type { NotifyChatOptions } from "./options.js";
import { type Letter, Outbox, type Posting } from "./outbox.js";

/** A letter as the history keeps it. */
interface Copy {
  readonly bot: string;
  readonly notice: Notice;
  /** Epoch ms. */
  readonly time: number;
  /** The process that means to send it. Absent if it had no way to. */
  readonly instance?: string | undefined;
}

const LETTERS = "letter ";
/** Characters of a notice's long parts that a copy keeps. A message shows fewer. */
const COPIED = 600;
/** How long an old notice of an outage waits to see whether that is over. A quiet bot's first poll takes a while. */
const OUTAGE_GATHER = 60_000;

/** The way to the chat. It holds a storm back, and keeps a copy of what waits for the next process to send. */
export class Post {
  readonly outbox: Outbox;
  /** The one bot that the subscription hears, if it was given one. */
  onlyBot: string | undefined;
  /** Hears of each letter that is taken over from a process that has ended. */
  onAdopted: (letter: Letter) => void = () => {};
  readonly #options: NotifyChatOptions;
  readonly #chat: Chat;
  readonly #memory: Memory;
  /** Apart, so that a storm of errors cannot crowd out the news that a bot is down. */
  readonly #budgets: Record<"faults" | "outages", Limiter>;
  readonly #keys = new WeakMap<Letter, string>();
  #copies = 0;

  constructor(options: NotifyChatOptions, memory: Memory, agenda: Agenda) {
    this.#options = options;
    this.#chat = new Chat(options);
    this.#memory = memory;
    this.#budgets = {
      faults: new Limiter(limits.noticePeriod, agenda),
      outages: new Limiter(limits.noticePeriod, agenda),
    };
    this.outbox = new Outbox(this.#chat, {
      keep: (letter, key) => this.#keep(letter, key),
      drop: (letter) => {
        const key = this.#keys.get(letter);
        if (key !== undefined) memory.write(key, undefined);
      },
    });
  }

  senderFor(bot: string): Sender | undefined {
    return this.#named(this.#chat.senderFor(bot, this.onlyBot));
  }

  /** To a screen of the inspector. The link that it prints has its token, and a proxy's may have a password. */
  link(route: string): string | undefined {
    if (this.#options.inspectorUrl === undefined) return undefined;
    const { origin, pathname } = new URL(this.#options.inspectorUrl);
    return `${origin}${pathname}#/${route}`;
  }

  /** Posts a notice, unless too many of its kind have come. */
  send(bot: string, notice: Notice, posting?: Posting): Letter | undefined {
    const sender = this.senderFor(bot);
    if (sender === undefined) return undefined;
    const budget = this.#budgets[notice.outage ? "outages" : "faults"];
    const passes = budget.take(limits.noticesPerPeriod, (count) => this.outbox.post(sender, leftOut(count)));
    return passes ? this.outbox.post(sender, notice, posting) : undefined;
  }

  /** Posts a notice whatever else has come. With no way to send it yet, it is left for `collect`. */
  insist(bot: string, notice: Notice, posting: Posting = {}): Letter | undefined {
    const sender = this.senderFor(bot);
    if (sender) return this.outbox.post(sender, notice, posting);
    this.#copy({ bot, notice, time: Date.now() - (posting.age ?? 0) });
    return undefined;
  }

  /** Posts the counts of what was left out. */
  closeBudgets(): void {
    for (const budget of Object.values(this.#budgets)) budget.close();
  }

  /** Takes over what other processes could not send before they ended. */
  async collect(): Promise<void> {
    this.#adopt(await this.#memory.fetch<Copy>(LETTERS), (bot) => this.senderFor(bot));
  }

  /** `collect` that blocks. A process that `isEnding` with no bot has only the chat's own token. */
  collectSync(isEnding = false): void {
    const { token, apiRoot = TELEGRAM_API_ROOT } = this.#options;
    const isAlone = isEnding && token !== undefined && bots().length === 0;
    const chat = isAlone ? new Chat({ ...this.#options, apiRoot }) : this.#chat;
    this.#adopt(this.#memory.list<Copy>(LETTERS), (bot) => this.#named(chat.senderFor(bot, this.onlyBot)));
  }

  /** Remembers what a person calls a bot, for messages that leave before Telegram has said. */
  noteName(bot: string, username: string): void {
    this.#memory.write(`name ${bot}`, `@${username}`);
  }

  #named(sender: Sender | undefined): Sender | undefined {
    if (sender === undefined || this.#memory.history === undefined) return sender;
    const { bot, botId, framework } = sender.about;
    const isNameless = sender.subject === botId || (framework === "unknown" && bot !== "unknown");
    if (!isNameless) return sender;
    return { ...sender, subject: (/^\d+$/.test(bot) && this.#memory.read<string>(`name ${bot}`)) || bot };
  }

  #adopt(copies: Map<string, Copy>, senderFor: (bot: string) => Sender | undefined): void {
    if (copies.size === 0 || !this.outbox.open) return;
    const living = new Set(
      activeHistory()
        ?.reader.living?.()
        .map(({ instance }) => instance),
    );
    living.add(thisInstance());
    for (const [key, copy] of [...copies].sort(([, a], [, b]) => a.time - b.time)) {
      const { bot, notice, time, instance } = copy;
      const sender = instance !== undefined && living.has(instance) ? undefined : senderFor(bot);
      if (sender === undefined || !this.#claim(key, copy)) continue;
      const gather = notice.outage ? OUTAGE_GATHER : undefined;
      this.onAdopted(this.outbox.post(sender, notice, { age: Date.now() - time, gather, copy: key }));
    }
  }

  /**
   * Of the processes that try at once, one gets it. The copy only changes hands, so it stays until the letter has
   * left. With no answer the letter is ours, since twice is better than never.
   */
  #claim(key: string, copy: Copy): boolean {
    const isFree = (held: Copy | undefined): boolean => held !== undefined && held.instance === copy.instance;
    return this.#memory.replaceIf(key, isFree, { ...copy, instance: thisInstance() }, copy);
  }

  #keep(letter: Letter, key: string | undefined): void {
    if (activeHistory() === undefined) return;
    if (key !== undefined) return void this.#keys.set(letter, key);
    const { sender, notice, postedAt } = letter;
    const time = Math.round(Date.now() - (performance.now() - postedAt));
    this.#keys.set(letter, this.#copy({ bot: sender.about.bot, notice, time, instance: thisInstance() }));
  }

  #copy({ notice, ...copy }: Copy): string {
    const key = `${LETTERS}${thisInstance()} ${(this.#copies++).toString(36).padStart(6, "0")}`;
    const [error, advice] = [notice.error, notice.advice].map((text) => text && cut(text, COPIED));
    this.#memory.write(key, { ...copy, notice: { ...notice, error, advice } });
    return key;
  }
}
