import { type BotIdentity, type BotStatus, bots, type HealthEvent } from "../../core/public.js";
import { Agenda } from "../../util/host/agenda.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { Limiter } from "../shared/limiter.js";
import { Chat, type Sender } from "./chat.js";
import { escalated, type Fault, leftOut, pastOutage, recovery, repeats, stall } from "./describe.js";
import type { Notice } from "./notice.js";
import type { NotifyChatOptions } from "./options.js";
import { type Letter, Outbox } from "./outbox.js";
import { Repeats } from "./repeats.js";

/** A bot that was said to receive no updates. */
interface Outage {
  readonly letter: Letter;
  /** Epoch ms. */
  readonly since: number;
  /** The faults that stopped it, which are news again once it is over. */
  readonly keys: Set<string>;
}

/** Decides what is worth a message: each fault once, its repeats as a count, and a storm only so far. */
export class Notifier {
  readonly outbox: Outbox;
  /** The one bot that the subscription hears, if it was given one. */
  onlyBot: string | undefined;
  readonly #chat: Chat;
  readonly #agenda = new Agenda();
  readonly #repeats = new Repeats(this.#agenda);
  // Apart, so that a storm of errors cannot crowd out the news that a bot is down.
  readonly #faultBudget = new Limiter(limits.noticePeriod, this.#agenda);
  readonly #outageBudget = new Limiter(limits.noticePeriod, this.#agenda);
  readonly #outages = new LruMap<string, Outage>(limits.notifiedFaults);
  #lastUnhandled: Letter | undefined;

  constructor(options: NotifyChatOptions) {
    this.#chat = new Chat(options);
    this.outbox = new Outbox(this.#chat);
  }

  /** A failure or a warning, after which the bot runs on. */
  fault(about: BotIdentity, { key, notice }: Fault): void {
    const id = keyFor(about, key);
    if (!this.#repeats.count(id)) this.#postNews(about, id, notice, this.#faultBudget);
  }

  /** An uncaught error that the process has survived so far. Its notice waits to see whether that lasts. */
  unhandled(about: BotIdentity, { key, notice }: Fault): void {
    const id = keyFor(about, key);
    if (this.#repeats.count(id)) return;
    this.#lastUnhandled = this.#postNews(about, id, notice, this.#faultBudget, limits.crashWithin);
  }

  stopped(about: BotIdentity, { key, notice }: Fault): void {
    const id = keyFor(about, key);
    if (this.#repeats.count(id)) return;
    const letter = this.#postNews(about, id, this.#joined(about, notice), this.#outageBudget);
    if (letter) this.#noteOutage(letter, Date.now()).keys.add(id);
  }

  stalled(event: HealthEvent): void {
    // A stall whose cause changes is still one stall.
    if (this.#outages.peek(event.bot)) return;
    const since = event.blockedFor ? event.time - event.blockedFor : statusOf(event)?.lastPollSuccess;
    const letter = this.#post(this.#senderFor(event), stall(event), this.#outageBudget);
    if (letter) this.#noteOutage(letter, since ?? event.time);
  }

  /** Call it when `"receiving.change"` says that the bot receives again. `ready` alone is no sign of life. */
  recovered({ bot }: BotIdentity): void {
    const outage = this.#outages.get(bot);
    if (outage === undefined) return;
    this.#outages.delete(bot);
    for (const key of outage.keys) this.#repeats.forget(key);
    const { sender, notice } = outage.letter;
    const downFor = Date.now() - outage.since;
    const untold = this.outbox.withdraw((letter) => letter === outage.letter);
    this.outbox.post(sender, untold ? pastOutage(notice, downFor) : recovery(downFor));
  }

  crashed(about: BotIdentity, notice: Notice): void {
    const sender = this.#senderFor(about);
    if (sender === undefined) return;
    const joined = this.#joined(about, notice);
    const last = this.#lastUnhandled;
    // A flush has sent that one on its own, and one failure rings once.
    const hasRung =
      joined === notice &&
      last !== undefined &&
      last.notice.error === notice.error &&
      performance.now() < last.gatheredAt;
    this.outbox.post(sender, { ...joined, silent: hasRung }, { first: true });
  }

  /** Posts the counts that are not due yet, for a process whose work is over. */
  tellCounts(): void {
    this.#repeats.remindOfAll();
    this.#faultBudget.close();
    this.#outageBudget.close();
  }

  /** Does what the timers should have done by now, for hosts on which they die with a request. */
  catchUp(): void {
    this.#agenda.runOverdue();
    this.outbox.agenda.runOverdue();
  }

  silenceAlarms(): void {
    this.#agenda.cancelAll();
    this.outbox.agenda.cancelAll();
  }

  /** Takes in the notice of the same error, if that has not left yet. */
  #joined({ bot, botId }: BotIdentity, notice: Notice): Notice {
    const first = this.outbox.withdraw(
      ({ sender, notice: { error } }) =>
        error === notice.error && (sender.about.bot === bot || botId === undefined),
    );
    return first ? escalated(first.notice, notice) : notice;
  }

  #postNews(
    about: BotIdentity,
    id: string,
    notice: Notice,
    budget: Limiter,
    gather?: number,
  ): Letter | undefined {
    const letter = this.#post(this.#senderFor(about), notice, budget, gather);
    // One that was left out stays unknown, so that it is told when it comes again.
    if (letter) this.#repeats.add(id, this.#reminderOf(letter));
    return letter;
  }

  #reminderOf({ sender, notice }: Letter): (count: number, within: number) => void {
    return (count, within) => void this.#post(sender, repeats(notice, count, within), this.#faultBudget);
  }

  #post(sender: Sender | undefined, notice: Notice, budget: Limiter, gather?: number): Letter | undefined {
    if (sender === undefined) return undefined;
    const passes = budget.take(limits.noticesPerPeriod, (count) => this.outbox.post(sender, leftOut(count)));
    return passes ? this.outbox.post(sender, notice, { gather }) : undefined;
  }

  #senderFor(about: BotIdentity): Sender | undefined {
    return this.#chat.senderFor(about, this.onlyBot);
  }

  #noteOutage(letter: Letter, since: number): Outage {
    const { bot } = letter.sender.about;
    const outage = { since, keys: new Set<string>(), ...this.#outages.get(bot), letter };
    this.#outages.set(bot, outage);
    return outage;
  }
}

function keyFor({ bot }: BotIdentity, key: string): string {
  return `${bot}\n${key}`;
}

function statusOf({ bot }: BotIdentity): BotStatus | undefined {
  return bots().find((status) => status.bot === bot);
}
