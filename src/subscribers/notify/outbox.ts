import { Agenda } from "../../util/host/agenda.js";
import { canRequestSync, sleepSync } from "../../util/host/http-sync.js";
import { withTimeout } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { type Chat, type Delivery, SEND_TIMEOUT, type Sender } from "./chat.js";
import { byGravity, messageOf, type Notice } from "./notice.js";

/** How long a notice waits for what follows from it, such as the crash after a handler's error. */
const GATHER = 1000;
const FIRST_BACKOFF = 5000;
const LONGEST_BACKOFF = 300_000;
/** A call that outlives its own timeout has died with the request that made it. */
const GIVE_UP_AFTER = SEND_TIMEOUT + 5000;

export interface Letter {
  readonly sender: Sender;
  readonly notice: Notice;
  readonly postedAt: number;
  readonly gatheredAt: number;
}

export interface Posting {
  /** It goes ahead of the others, as it has only the moments before a crash. */
  readonly first?: boolean;
  /** Milliseconds that it waits for what follows from it. */
  readonly gather?: number | undefined;
  /** Milliseconds since it happened. */
  readonly age?: number | undefined;
  /** The key of the copy that it already has. */
  readonly copy?: string | undefined;
}

/** Keeps a copy of each letter until that has left. */
export interface Copies {
  keep(letter: Letter, key: string | undefined): void;
  drop(letter: Letter): void;
}

interface Attempt {
  readonly letters: readonly Letter[];
  readonly startedAt: number;
  readonly done: Promise<void>;
}

/** Sends notices one message at a time, at Telegram's pace, and keeps them while it cannot. */
export class Outbox {
  readonly agenda = new Agenda();
  readonly #alarm = this.agenda.alarm(() => this.#advance());
  readonly #chat: Chat;
  readonly #copies: Copies;
  #waiting: Letter[] = [];
  #attempt: Attempt | undefined;
  #lastAttemptAt = -Infinity;
  #settledAt = -Infinity;
  /** Telegram's `retry_after`, which nothing shortens. */
  #limitedUntil = -Infinity;
  #backoffUntil = -Infinity;
  #failures = 0;
  #lost = 0;
  /** While nobody is subscribed, nothing is tried again. */
  open = true;

  constructor(chat: Chat, copies: Copies) {
    this.#copies = copies;
    this.#chat = chat;
  }

  post(
    sender: Sender,
    notice: Notice,
    { first = false, gather = GATHER, age = 0, copy }: Posting = {},
  ): Letter {
    const now = performance.now();
    const letter = { sender, notice, postedAt: now - age, gatheredAt: now + gather };
    this.#copies.keep(letter, copy);
    if (this.#waiting.length >= limits.waitingNotices) {
      const worths: number[] = this.#waiting.map(({ notice }) =>
        notice.precious ? 2 : notice.silent ? 0 : 1,
      );
      this.#remove(worths.indexOf(Math.min(...worths)));
      this.#lost++;
    }
    if (first) this.#waiting.unshift(letter);
    else this.#waiting.push(letter);
    // News may mean that the network is back, and a crash has no later chance.
    this.#backoffUntil = -Infinity;
    this.#schedule();
    return letter;
  }

  /** Takes back the last letter that matches, if it has not left yet. */
  withdraw(matches: (letter: Letter) => boolean): Letter | undefined {
    const index = this.#waiting.findLastIndex(matches);
    return index === -1 ? undefined : this.#remove(index);
  }

  #remove(index: number): Letter {
    const [letter] = this.#waiting.splice(index, 1) as [Letter];
    this.#copies.drop(letter);
    return letter;
  }

  /**
   * Sends what waits at once, but for Telegram's `retry_after`, and tells whether all of it got through.
   * With nothing to send it gives no promise, which would hold a crash back.
   */
  flush(timeout: number): boolean | Promise<boolean> {
    if (this.#isEmpty) return true;
    return this.#canSendWithin(timeout) && this.#drain(timeout);
  }

  /** `flush` for a process that is exiting. It tells whether nothing is left. */
  flushSync(timeout: number): boolean {
    if (this.#isEmpty) return true;
    // A try that has just failed may have used up the wait of this very exit.
    const hasJustFailed =
      this.#backoffUntil > performance.now() && performance.now() - this.#settledAt < timeout;
    if (hasJustFailed || !canRequestSync()) return false;
    const deadline = performance.now() + timeout;
    // Its answer can no longer be heard, and it may not have left. Twice is better than never.
    if (this.#attempt && performance.now() - this.#attempt.startedAt < timeout) {
      this.#waiting.push(...this.#attempt.letters);
      this.#attempt = undefined;
    }
    const unreachable = new Set<string>();
    while (Math.max(performance.now(), this.#limitedUntil) < deadline) {
      const senders = this.#waiting.map((letter) => letter.sender);
      const sender = senders.find((one) => !unreachable.has(one.about.bot) && this.#chat.canSendSync(one));
      if (sender === undefined) break;
      sleepSync(this.#limitedUntil - performance.now());
      const { letters, message } = this.#takeMessage(sender);
      const delivery = this.#chat.sendSync(sender, message, deadline - performance.now());
      this.#settle(sender, letters, delivery);
      if (delivery === "failed") unreachable.add(sender.about.bot);
    }
    return this.#isEmpty;
  }

  #canSendWithin(timeout: number): boolean {
    const now = performance.now();
    return this.#attempt !== undefined || (this.#backoffUntil <= now && this.#limitedUntil < now + timeout);
  }

  get #isEmpty(): boolean {
    return this.#attempt === undefined && this.#waiting.length === 0;
  }

  async #drain(timeout: number): Promise<boolean> {
    const deadline = performance.now() + timeout;
    const lostBefore = this.#lost;
    for (this.#advance(true); !this.#isEmpty; this.#advance(true)) {
      const now = performance.now();
      if (now >= deadline || !this.#canSendWithin(deadline - now)) return false;
      if (this.#attempt) await withTimeout(this.#attempt.done, deadline - now, undefined);
      else await withTimeout(new Promise<void>(() => {}), this.#limitedUntil - now, undefined);
    }
    return this.#lost === lostBefore;
  }

  /** Starts the next message if it is due. In a `hurry`, it neither gathers nor keeps the pace. */
  #advance(hurry = false): void {
    const now = performance.now();
    if (this.#attempt && now >= this.#attempt.startedAt + GIVE_UP_AFTER) {
      this.#waiting.unshift(...this.#attempt.letters);
      this.#attempt = undefined;
    }
    if (now >= this.#dueAt(hurry)) this.#send(now, hurry);
    this.#schedule();
  }

  #dueAt(hurry: boolean): number {
    if (this.#attempt) return this.#attempt.startedAt + GIVE_UP_AFTER;
    if (this.#waiting.length === 0) return Infinity;
    const allowedAt = Math.max(this.#limitedUntil, this.#backoffUntil);
    if (hurry) return allowedAt;
    const gatheredAt = Math.min(...this.#waiting.map((letter) => letter.gatheredAt));
    return Math.max(allowedAt, gatheredAt, this.#lastAttemptAt + this.#chat.pace);
  }

  #schedule(): void {
    this.#alarm.set(this.open ? this.#dueAt(false) : Infinity);
  }

  #takeMessage(sender: Sender, candidates = this.#waiting): { letters: Letter[]; message: object } {
    const now = performance.now();
    const letters = candidates
      .filter((letter) => isFrom(sender, letter))
      .sort((a, b) => byGravity(a.notice, b.notice))
      .slice(0, limits.noticesPerMessage);
    const compose = () =>
      messageOf(
        letters.map(({ notice, postedAt }) => ({ subject: sender.subject, notice, age: now - postedAt })),
      );
    while (letters.length > 1 && compose().text.length > limits.messageLength) letters.pop();
    this.#waiting = this.#waiting.filter((letter) => !letters.includes(letter));
    return { letters, message: compose() };
  }

  #send(now: number, hurry: boolean): void {
    // Others leave early with the first that is due. One that waits to see whether an outage is over must not.
    const candidates = this.#waiting.filter(
      ({ notice, gatheredAt }) => hurry || !notice.outage || gatheredAt <= now + GATHER,
    );
    const { sender } = candidates[0] as Letter;
    const { letters, message } = this.#takeMessage(sender, candidates);
    const done = this.#chat.send(sender, message).then((delivery) => {
      if (this.#attempt?.done !== done) return;
      this.#attempt = undefined;
      this.#settle(sender, letters, delivery);
      this.#schedule();
    });
    this.#attempt = { letters, startedAt: now, done };
    this.#lastAttemptAt = now;
  }

  #settle(sender: Sender, letters: readonly Letter[], delivery: Delivery): void {
    const now = performance.now();
    this.#settledAt = now;
    this.#failures = delivery === "failed" ? this.#failures + 1 : 0;
    if (delivery === "refused") this.#lost += letters.length;
    if (delivery === "sent" || delivery === "refused") {
      for (const letter of letters) this.#copies.drop(letter);
      return;
    }

    if (delivery !== "failed") this.#limitedUntil = now + delivery.retryAfter;
    else this.#backoffUntil = now + Math.min(FIRST_BACKOFF * 2 ** (this.#failures - 1), LONGEST_BACKOFF);
    // Other bots go first next time, since theirs may be the server that works.
    const others = this.#waiting.filter((letter) => !isFrom(sender, letter));
    this.#waiting = [...others, ...letters, ...this.#waiting.filter((letter) => isFrom(sender, letter))];
  }
}

function isFrom({ about }: Sender, letter: Letter): boolean {
  return letter.sender.about.bot === about.bot;
}
