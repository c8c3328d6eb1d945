import { type BotStatus, bots, runGuarded } from "../../core/public.js";
import type { ActiveHistory } from "../../history/active.js";
import type { Entry, LifeEntry, WarningEntry } from "../../history/entry.js";
import { isFatal } from "../../history/failure.js";
import { Agenda } from "../../util/host/agenda.js";
import { crash as dying } from "../../util/host/crash.js";
import { exitLimit } from "../../util/host/exit-limit.js";
import { Deaths } from "./deaths.js";
import * as describe from "./describe.js";
import { Digest } from "./digest.js";
import { Faults } from "./faults.js";
import { Freezes } from "./freeze/freezes.js";
import { Memory } from "./memory.js";
import type { NotifyChatOptions } from "./options.js";
import { Outages } from "./outages.js";
import { OwnEnd } from "./own-end.js";
import { PaymentNotices } from "./payments.js";
import { Post } from "./post.js";

/** Milliseconds between rounds of the work that no event calls for. */
const ROUND = 60_000;

/** Hands each entry to the part that decides on its kind, and says when the parts do their work. */
export class Notifier {
  readonly post: Post;
  readonly faults: Faults;
  readonly freezes: Freezes;
  readonly #agenda = new Agenda();
  readonly #calendar = new Agenda(() => Date.now());
  readonly #nextRound = this.#calendar.alarm(() => this.#makeRound());
  readonly #memory: Memory;
  readonly #outages: Outages;
  readonly #deaths: Deaths;
  readonly #ownEnd: OwnEnd;
  readonly #payments: PaymentNotices;
  readonly #digest: Digest | undefined;
  #round: Promise<unknown> | undefined;
  #first: Entry[] | undefined = [];
  /** What must be sent as soon as there is a bot to send it. */
  #awaitsBot: "letters" | "death" | undefined;
  /** A history can fail before there is a bot, and then cannot keep the news of that either. */
  #earlyFailure: WarningEntry | undefined;

  constructor(options: NotifyChatOptions) {
    const memory = new Memory(options);
    const post = new Post(options, memory, this.#agenda);
    this.#memory = memory;
    this.post = post;
    const includeIds = options.includeIds ?? true;
    this.faults = new Faults(options, post, memory, this.#agenda, this.#calendar);
    this.freezes = new Freezes(options, post);
    this.#outages = new Outages(post, memory);
    this.#deaths = new Deaths(post, memory, includeIds);
    const parts = { faults: this.faults, outages: this.#outages, deaths: this.#deaths };
    this.#ownEnd = new OwnEnd(post, memory, parts, includeIds);
    this.#payments = new PaymentNotices(post, memory, includeIds);
    this.#digest = options.digest === undefined ? undefined : new Digest(options.digest, post, memory);
    post.onAdopted = (letter) => {
      const { notice, sender } = letter;
      if (notice.outage) this.#outages.inherit(letter, statusOf(sender.about.bot)?.receiving === true);
    };
  }

  /** A history that was subscribed after us comes on with the same first event, so the first entries wait a moment. */
  read(entry: Entry): void {
    if (this.#first === undefined) this.#decide(entry);
    else if (this.#first.push(entry) === 1) {
      const about = { bot: entry.bot, framework: "unknown", botId: undefined };
      queueMicrotask(() => runGuarded("notifyChat", entry.kind, about, () => this.#readFirst()));
    }
  }

  #readFirst(): void {
    const entries = this.#first ?? [];
    if (entries.length > 0) this.#first = undefined;
    for (const entry of entries) this.#decide(entry);
  }

  #decide(entry: Entry): void {
    if (entry.kind === "failure") {
      // The shutdown or the crash that follows at once speaks for a fatal one.
      if (isFatal(entry.source) || this.#payments.covers(entry, entry.error.errorMessage)) return;
      this.faults.failed(entry);
      this.catchUp();
    } else if (entry.kind === "payment") this.#payments.tell(entry, this.post.senderFor(entry.bot));
    else if (entry.kind === "warning") this.#warned(entry);
    else if (entry.kind === "life") this.#lived(entry);
  }

  /** Begins the rounds, if there is work for them without the history. */
  open(): void {
    this.post.outbox.open = true;
    if (this.#digest) this.#nextRound.set(Date.now() + ROUND);
  }

  /** Listens to a history until the returned function is called. */
  follow(history: ActiveHistory): () => void {
    this.#nextRound.set(Date.now() + ROUND);
    this.#awaitsBot = "letters";
    const stops = [
      history.onGroupChange((change) => this.faults.sorted(change)),
      history.onDeath(({ end, payments }) => {
        const isMeant = end.bot === "unknown" || (this.post.onlyBot ?? end.bot) === end.bot;
        if (isMeant && end.step === "vanished" && this.#deaths.vanished(end)) this.#awaitsBot = "death";
        for (const payment of payments) if (this.#payments.cutShort(payment)) this.#awaitsBot = "death";
        this.meetBot();
      }),
    ];
    this.freezes.follow(history);
    this.meetBot();
    return () => {
      this.freezes.follow(undefined);
      for (const stop of stops) stop();
    };
  }

  /** Sends what earlier processes have left, once there is a way to. */
  meetBot(): void {
    if (this.#earlyFailure) this.#historyFailed(this.#earlyFailure);
    const awaited = this.#awaitsBot;
    if (awaited === undefined || this.post.senderFor("unknown") === undefined) return;
    this.#awaitsBot = undefined;
    if (awaited === "letters") return void this.post.collect();
    // This process may be about to die as the last one did.
    this.post.collectSync();
    // Through a bot's own client, the best that can be done is to be ahead of its first poll.
    if (!this.post.outbox.flushSync(exitLimit())) void this.post.outbox.flush(exitLimit());
    this.#memory.finishWriting();
  }

  /** Decides on all that waits for the history. It blocks. */
  settle(): void {
    this.#readFirst();
    this.faults.settle();
    this.#ownEnd.settle();
  }

  /** It gives a promise only while there is something to wait for. */
  flush(timeout: number): boolean | Promise<boolean> {
    const send = () => this.post.outbox.flush(timeout);
    const sent = this.#round && !dying.begun ? this.#round.then(send) : send();
    // Or a kill that follows would leave the copy of a letter that has gone, or the note of one that never went.
    if (typeof sent !== "boolean") return sent.finally(() => this.#memory.finishWriting());
    this.#memory.finishWriting();
    return sent;
  }

  /** For a process that is exiting. It tells whether nothing is left. */
  flushSync(timeout: number, exitCode: number | undefined): boolean {
    const deadline = performance.now() + timeout;
    this.settle();
    if (exitCode !== undefined) {
      this.freezes.settle();
      this.#ownEnd.exited(exitCode);
    }
    this.tellCounts();
    this.#memory.finishWriting();
    const isSent = this.post.outbox.flushSync(deadline - performance.now());
    this.#memory.finishWriting();
    return isSent;
  }

  /** Posts the counts that are not due yet, for a process whose work is over. The history keeps its own. */
  tellCounts(): void {
    this.faults.repeats.remindOfAll();
    this.post.closeBudgets();
  }

  /** Does what the timers should have done by now, for hosts on which they die with a request. */
  catchUp(): void {
    for (const agenda of [this.#agenda, this.#calendar, this.post.outbox.agenda]) agenda.runOverdue();
  }

  close(): void {
    this.settle();
    this.post.outbox.open = false;
    for (const agenda of [this.#agenda, this.#calendar, this.post.outbox.agenda]) agenda.cancelAll();
  }

  #makeRound(): void {
    // On the minute, which is when a digest is due.
    this.#nextRound.set((Math.floor(Date.now() / ROUND) + 1) * ROUND);
    this.#round ??= Promise.allSettled([
      this.post.collect(),
      this.#deaths.review(),
      this.#outages.review(),
      this.#digest?.sendIfDue(),
    ]).then(() => {
      this.#round = undefined;
    });
  }

  #warned(entry: WarningEntry): void {
    if (entry.code === "memory_low") this.#deaths.noteLowMemory();
    if (entry.code === "history_failed") this.#historyFailed(entry);
    else this.faults.warned(entry);
  }

  #historyFailed(entry: WarningEntry): void {
    this.#earlyFailure = bots().length === 0 ? entry : undefined;
    if (this.#earlyFailure === undefined) this.faults.warned(entry);
    this.faults.settle();
  }

  #lived(entry: LifeEntry): void {
    const { bot } = entry;
    if (entry.step === "crash") {
      this.#ownEnd.crashed(entry);
    } else if (entry.step === "shutdown" && entry.error) {
      this.#ownEnd.stopped(entry, entry.error);
    } else if (entry.step === "health" && entry.state === "stalled" && !this.freezes.covers(entry)) {
      const since = entry.blockedFor ? entry.time - entry.blockedFor : statusOf(bot)?.lastPollSuccess;
      this.#outages.stalled(bot, describe.stall(entry), since ?? entry.time);
    } else if (entry.step === "receiving" && entry.webhookError !== undefined) {
      this.#outages.stalled(bot, describe.failingWebhook(entry.webhookError), entry.time);
    } else if (entry.step === "receiving" && entry.receiving) {
      this.#ownEnd.resumed();
      this.#outages.recovered(bot);
    }
  }
}

function statusOf(bot: string): BotStatus | undefined {
  return bots().find((status) => status.bot === bot);
}
