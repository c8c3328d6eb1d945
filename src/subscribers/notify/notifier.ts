import { type BotStatus, bots, releaseOf, runGuarded } from "../../core/public.js";
import type { ActiveHistory } from "../../history/active.js";
import { ownerOf } from "../../history/collect/process.js";
import type { Entry, ErrorRecord, LifeEntry, LifeStepOf, WarningEntry } from "../../history/entry.js";
import { isFatal } from "../../history/failure.js";
import { ASKED_TO_STOP } from "../../history/status/runs.js";
import { Agenda } from "../../util/host/agenda.js";
import { crash as dying } from "../../util/host/crash.js";
import { exitLimit } from "../../util/host/exit-limit.js";
import { limits } from "../../util/limits.js";
import { Deaths } from "./deaths.js";
import * as describe from "./describe.js";
import { failingExit, ofRelease } from "./describe-history.js";
import { Digest } from "./digest.js";
import { Faults } from "./faults.js";
import { Freezes } from "./freeze/freezes.js";
import { episodeOf } from "./known-errors.js";
import { Memory } from "./memory.js";
import type { Notice } from "./notice.js";
import type { NotifyChatOptions } from "./options.js";
import { Outages } from "./outages.js";
import { PaymentNotices } from "./payments.js";
import { Post } from "./post.js";

/** Milliseconds between rounds of the work that no event calls for. */
const ROUND = 60_000;

/** The error that last stopped a bot of this process. */
interface Stop {
  readonly notice: Notice;
  readonly cause: string;
  readonly time: number;
}

/** Hands each entry to the part that decides on its kind, and makes one message of what has one cause. */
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
  readonly #payments: PaymentNotices;
  readonly #digest: Digest | undefined;
  readonly #includeIds: boolean;
  #round: Promise<unknown> | undefined;
  /** It waits for the flush that follows at once, by when the history has it too. */
  #crash: LifeStepOf<"crash"> | undefined;
  #stop: Stop | undefined;
  #first: Entry[] | undefined = [];
  #hasDied = false;
  /** What must be sent as soon as there is a bot to send it. */
  #awaitsBot: "letters" | "death" | undefined;

  constructor(options: NotifyChatOptions) {
    const memory = new Memory(options);
    const post = new Post(options, memory, this.#agenda);
    this.#memory = memory;
    this.post = post;
    this.#includeIds = options.includeIds ?? true;
    this.faults = new Faults(options, post, memory, this.#agenda, this.#calendar);
    this.freezes = new Freezes(options, post);
    this.#outages = new Outages(post, memory);
    this.#deaths = new Deaths(post, memory, this.#includeIds);
    this.#payments = new PaymentNotices(post, memory, this.#includeIds);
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
    const crash = this.#crash;
    this.#crash = undefined;
    if (crash) this.#crashed(crash);
  }

  /** It gives a promise only while there is something to wait for. */
  flush(timeout: number): boolean | Promise<boolean> {
    const send = () => this.post.outbox.flush(timeout);
    const sent = this.#round && !dying.begun ? this.#round.then(send) : send();
    // Or a kill that follows would leave the copy of a letter that has gone, for the next start to send again.
    return typeof sent === "boolean" ? sent : sent.finally(() => this.#memory.finishWriting());
  }

  /** For a process that is exiting. It tells whether nothing is left. */
  flushSync(timeout: number, exitCode: number | undefined): boolean {
    const deadline = performance.now() + timeout;
    this.settle();
    if (exitCode !== undefined) this.freezes.settle();
    if (exitCode !== undefined && !ASKED_TO_STOP.includes(exitCode)) this.#exited(exitCode);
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
    this.faults.warned(entry);
    if (entry.code === "history_failed") this.faults.settle();
  }

  #lived(entry: LifeEntry): void {
    const { bot } = entry;
    if (entry.step === "crash") {
      this.#crash = entry;
    } else if (entry.step === "shutdown" && entry.error) {
      this.#stopped(entry, entry.error);
    } else if (entry.step === "health" && entry.state === "stalled" && !this.freezes.covers(entry)) {
      const since = entry.blockedFor ? entry.time - entry.blockedFor : statusOf(bot)?.lastPollSuccess;
      this.#outages.stalled(bot, describe.stall(entry), since ?? entry.time);
    } else if (entry.step === "receiving" && entry.webhookError !== undefined) {
      this.#outages.stalled(bot, describe.failingWebhook(entry.webhookError), entry.time);
    } else if (entry.step === "receiving" && entry.receiving) {
      this.#stop = undefined;
      this.#outages.recovered(bot);
    }
  }

  #stopped(entry: LifeStepOf<"shutdown">, error: ErrorRecord): void {
    const { bot } = entry;
    this.faults.settle();
    const { cause, pointers } = this.#identify(error);
    const notice = { ...describe.shutdown(entry, error), ...pointers, outage: true };
    const id = `${notice.headline} ${cause}`;
    this.#stop = { notice, cause, time: performance.now() };
    const key = `stop ${bot} ${id}`;
    // A supervisor may be starting it again and again.
    if (this.faults.repeats.count(id) || !this.#memory.isNews(key, limits.noticePeriod)) return;
    const letter = this.faults.tellNews(bot, id, this.#joined(bot, notice));
    if (letter === undefined) return;
    this.#outages.stopped(letter, () => {
      this.faults.repeats.forget(id);
      this.#memory.forget(key);
    });
  }

  #crashed(entry: LifeStepOf<"crash">): void {
    const { cause, pointers } = this.#identify(entry.error);
    const notice = { ...describe.crash(entry, this.#includeIds), ...pointers };
    const joined = this.#joined(entry.bot, notice);
    const last = this.faults.lastUnhandled;
    // A flush has sent that one on its own, and one failure rings once.
    const hasRung =
      joined === notice &&
      last !== undefined &&
      last.notice.error === notice.error &&
      performance.now() < last.gatheredAt;
    this.#died(entry.bot, { ...joined, silent: hasRung }, cause, { updateId: entry.updateId });
  }

  /** The history calls a failing exit code a crash, and a supervisor restarts the bot on it. */
  #exited(code: number): void {
    if (this.#hasDied || this.#memory.history === undefined) return;
    const [first, second] = bots();
    const bot = first && !second ? first.bot : "unknown";
    const stop = this.#stop;
    if (stop === undefined || performance.now() - stop.time >= limits.crashWithin) {
      this.#died(bot, { ...failingExit(code), past: ofRelease(releaseOf(bot)?.name) }, `exit ${code}`);
      return;
    }
    const joined = this.#joined(bot, stop.notice);
    this.#died(bot, { ...joined, outage: false }, stop.cause, { isTold: joined === stop.notice });
  }

  #died(
    name: string,
    notice: Notice,
    cause: string,
    more: { updateId?: number | undefined; isTold?: boolean } = {},
  ): void {
    const starts = this.#memory.history?.recorder.life.starts ?? [];
    const bot = name === "unknown" ? ownerOf(starts) : name;
    this.#hasDied = true;
    if (starts.length > 0) this.#outages.close(bot);
    this.#deaths.died({ bot, notice, cause, ...more });
    this.post.collectSync(true);
  }

  #identify(error: ErrorRecord): { cause: string; pointers: Partial<Notice> } {
    const id = this.faults.idOf(error);
    const group = this.#memory.group(id);
    return { cause: group ? episodeOf(group) : id, pointers: this.faults.pointers(id, group) };
  }

  /** Takes in the notice of the same error, if that has not left yet. */
  #joined(bot: string, notice: Notice): Notice {
    const first = this.post.outbox.withdraw(
      ({ sender, notice: { error } }) =>
        error === notice.error && (sender.about.bot === bot || bot === "unknown"),
    );
    return first ? describe.escalated(first.notice, notice) : notice;
  }
}

function statusOf(bot: string): BotStatus | undefined {
  return bots().find((status) => status.bot === bot);
}
