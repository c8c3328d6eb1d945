import { type BotStatus, bots } from "../../core/public.js";
import type { Entry, FailureEntry, LifeEntry, WarningEntry } from "../../history/entry.js";
import { GroupIds } from "../../history/error-key.js";
import { isFatal } from "../../history/failure.js";
import { Agenda } from "../../util/host/agenda.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { Limiter } from "../shared/limiter.js";
import { Chat, type Sender } from "./chat.js";
import * as describe from "./describe.js";
import type { Notice } from "./notice.js";
import type { NotifyChatOptions } from "./options.js";
import { type Letter, Outbox } from "./outbox.js";
import { PaymentNotices } from "./payments.js";
import { type Remind, Repeats } from "./repeats.js";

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
  readonly #groupIds = new GroupIds(limits.notifiedFaults);
  readonly #includeIds: boolean;
  readonly #payments: PaymentNotices;
  #lastUnhandled: Letter | undefined;

  constructor(options: NotifyChatOptions) {
    this.#chat = new Chat(options);
    this.#includeIds = options.includeIds ?? true;
    this.outbox = new Outbox(this.#chat);
    this.#payments = new PaymentNotices(this.outbox, this.#includeIds);
  }

  read(entry: Entry): void {
    if (entry.kind === "failure") this.#failed(entry);
    else if (entry.kind === "payment") this.#payments.tell(entry, this.#senderFor(entry.bot));
    else if (entry.kind === "warning") this.#warned(entry);
    else if (entry.kind === "life") this.#lived(entry);
  }

  #failed(entry: FailureEntry): void {
    // The shutdown or the crash that follows at once speaks for it.
    if (isFatal(entry.source)) return;
    if (this.#payments.covers(entry, entry.error.errorMessage)) return;
    const id = this.#groupIds.of(entry.error.key);
    if (!this.#repeats.count(id, entry.step)) {
      const notice = describe.failure(entry, this.#includeIds);
      // The process may yet exit on an unhandled error, so that notice waits to see.
      const gather = entry.source === "error.unhandled" ? limits.crashWithin : undefined;
      const letter = this.#postNews(entry.bot, id, notice, this.#faultBudget, gather);
      if (gather) this.#lastUnhandled = letter;
    }
    this.catchUp();
  }

  #warned(entry: WarningEntry): void {
    // Some warnings come again with new figures. Those in quotes are part of a name, such as "step:3".
    const id = [entry.bot, entry.code, entry.message.replace(/("[^"]*")|\d+/g, "$1")].join("\n");
    if (!this.#repeats.count(id)) this.#postNews(entry.bot, id, describe.warning(entry), this.#faultBudget);
  }

  #lived(entry: LifeEntry): void {
    const { bot } = entry;
    if (entry.step === "crash") {
      this.#crashed(bot, describe.crash(entry, this.#includeIds));
    } else if (entry.step === "shutdown" && entry.error) {
      const notice = describe.shutdown(entry, entry.error);
      this.#stopped(bot, `${notice.headline} ${this.#groupIds.of(entry.error.key)}`, notice);
    } else if (entry.step === "health" && entry.state === "stalled") {
      const since = entry.blockedFor ? entry.time - entry.blockedFor : statusOf(bot)?.lastPollSuccess;
      this.#stalled(bot, describe.stall(entry), since ?? entry.time);
    } else if (entry.step === "receiving" && entry.webhookError !== undefined) {
      this.#stalled(bot, describe.failingWebhook(entry.webhookError), entry.time);
    } else if (entry.step === "receiving" && entry.receiving) {
      this.#recovered(bot);
    }
  }

  #stopped(bot: string, id: string, notice: Notice): void {
    if (this.#repeats.count(id)) return;
    const letter = this.#postNews(bot, id, this.#joined(bot, notice), this.#outageBudget);
    if (letter) this.#noteOutage(letter, Date.now()).keys.add(id);
  }

  #stalled(bot: string, notice: Notice, since: number): void {
    // A stall whose cause changes is still one stall.
    if (this.#outages.peek(bot)) return;
    const letter = this.#post(this.#senderFor(bot), notice, this.#outageBudget);
    if (letter) this.#noteOutage(letter, since);
  }

  #crashed(bot: string, notice: Notice): void {
    const sender = this.#senderFor(bot);
    if (sender === undefined) return;
    const joined = this.#joined(bot, notice);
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

  #recovered(bot: string): void {
    const outage = this.#outages.get(bot);
    if (outage === undefined) return;
    this.#outages.delete(bot);
    for (const key of outage.keys) this.#repeats.forget(key);
    const { sender, notice } = outage.letter;
    const downFor = Date.now() - outage.since;
    const untold = this.outbox.withdraw((letter) => letter === outage.letter);
    this.outbox.post(sender, untold ? describe.pastOutage(notice, downFor) : describe.recovery(downFor));
  }

  /** Takes in the notice of the same error, if that has not left yet. */
  #joined(bot: string, notice: Notice): Notice {
    const first = this.outbox.withdraw(
      ({ sender, notice: { error } }) =>
        error === notice.error && (sender.about.bot === bot || bot === "unknown"),
    );
    return first ? describe.escalated(first.notice, notice) : notice;
  }

  #postNews(bot: string, id: string, notice: Notice, budget: Limiter, gather?: number): Letter | undefined {
    const letter = this.#post(this.#senderFor(bot), notice, budget, gather);
    // One that was left out stays unknown, so that it is told when it comes again.
    if (letter) this.#repeats.add(id, this.#reminderOf(letter));
    return letter;
  }

  #reminderOf({ sender, notice }: Letter): Remind {
    return (...counted) => void this.#post(sender, describe.repeats(notice, ...counted), this.#faultBudget);
  }

  #post(sender: Sender | undefined, notice: Notice, budget: Limiter, gather?: number): Letter | undefined {
    if (sender === undefined) return undefined;
    const passes = budget.take(limits.noticesPerPeriod, (count) =>
      this.outbox.post(sender, describe.leftOut(count)),
    );
    return passes ? this.outbox.post(sender, notice, { gather }) : undefined;
  }

  #senderFor(bot: string): Sender | undefined {
    return this.#chat.senderFor(bot, this.onlyBot);
  }

  #noteOutage(letter: Letter, since: number): Outage {
    const { bot } = letter.sender.about;
    const outage = { since, keys: new Set<string>(), ...this.#outages.get(bot), letter };
    this.#outages.set(bot, outage);
    return outage;
  }
}

function statusOf(bot: string): BotStatus | undefined {
  return bots().find((status) => status.bot === bot);
}
