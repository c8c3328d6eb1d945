import { Agenda } from "../../util/host/agenda.js";
import { limits } from "../../util/limits.js";
import { shared } from "../../util/shared.js";
import type { BotState } from "../bot/bot-state.js";
import type { InFlightUpdate, Waiting } from "../bot/in-flight.js";
import { endSafely } from "../events/task.js";

/** A chat's id, or the name that the bot gave for it. */
export type Chat = number | string;

/** Why there may be no later chance to tell. `idle` is a process that has run out of work. */
export type Occasion = "flush" | "idle" | "exit";

const pending = shared("waits", () => ({
  byChat: new Map<string, Set<Wait>>(),
  // Apart, so that an outage's failed replies cannot take the room of payments.
  byKind: { reply: new Set<Wait>(), payment: new Set<Wait>() },
  /** On the wall clock, since a user's patience also runs out while the host sleeps. */
  agenda: new Agenda(() => Date.now()),
}));

/** Any instance of a bot may send the message. */
function keyOf({ botId, bot }: BotState, chat: Chat): string {
  return `${botId ?? bot} ${chat}`;
}

/**
 * Waits for a message to get through to a chat. It never gives up while its update runs, since an error may yet
 * escape from that, nor while a message to the chat is on its way.
 */
export abstract class Wait implements Waiting {
  readonly kind: "reply" | "payment";
  protected readonly bot: BotState;
  protected readonly update: InFlightUpdate;
  readonly #keys: readonly string[];
  readonly #alarm = pending.agenda.alarm(() => endSafely(() => this.#ring()));
  #isOverdue = false;
  /** Epoch ms before which the bot may not try again. */
  #heldUntil = 0;
  #underway = 0;

  constructor(kind: Wait["kind"], bot: BotState, update: InFlightUpdate, chats: (Chat | undefined)[]) {
    this.kind = kind;
    this.bot = bot;
    this.update = update;
    this.#keys = [...new Set(chats)].flatMap((chat) => (chat === undefined ? [] : keyOf(bot, chat)));
  }

  /** Nothing got through in time. */
  protected abstract giveUp(): void;

  /** Something got through. */
  delivered(): void {
    this.close();
  }

  /** An error of its update is being told. */
  updateFailed(_error: unknown): void {
    this.close();
  }

  updateEnded(): void {
    this.#review();
  }

  /** False if too many wait already. */
  open(): boolean {
    const ofKind = pending.byKind[this.kind];
    if (ofKind.size >= limits.pendingReplies) return false;
    ofKind.add(this);
    for (const key of this.#keys) pending.byChat.set(key, (pending.byChat.get(key) ?? new Set()).add(this));
    return true;
  }

  close(): void {
    this.#alarm.cancel();
    this.update.replies.waits?.delete(this);
    pending.byKind[this.kind].delete(this);
    for (const key of this.#keys) {
      const waits = pending.byChat.get(key);
      if (waits?.delete(this) && waits.size === 0) pending.byChat.delete(key);
    }
  }

  /** Has it told of its update's end and errors. */
  followUpdate(): void {
    this.update.replies.waits ??= new Set();
    this.update.replies.waits.add(this);
  }

  isFor(chat: Chat): boolean {
    return this.#keys.includes(keyOf(this.bot, chat));
  }

  /** Gives the bot `patience` ms, which begin after `held` ms. */
  allow(patience: number, held = 0): void {
    this.#isOverdue = false;
    this.#heldUntil = Math.max(this.#heldUntil, Date.now() + held);
    this.#alarm.set(this.#heldUntil + patience);
  }

  messageBegan(): void {
    this.#underway++;
  }

  messageEnded(): void {
    this.#underway--;
    this.#review();
  }

  /** Gives up early, unless the bot can still be expected to get something through. */
  settle(occasion: Occasion): void {
    const { method, health } = this.bot;
    // A flush is the end of the work on a serverless host, but not for a bot that goes on polling.
    const goesOn = (method === "polling" && health.state !== "stopped") || Date.now() < this.#heldUntil;
    if (occasion === "exit") this.#conclude();
    else if (this.#isQuiet && (occasion === "idle" || !goesOn)) this.#conclude();
  }

  get #isQuiet(): boolean {
    return this.update.ended && this.#underway === 0;
  }

  #ring(): void {
    this.#isOverdue = true;
    this.#review();
  }

  #review(): void {
    if (this.#isOverdue && this.#isQuiet) this.#conclude();
  }

  #conclude(): void {
    if (!pending.byKind[this.kind].has(this)) return;
    this.close();
    this.giveUp();
  }
}

const NONE: readonly Wait[] = [];

export function waitsFor(bot: BotState, chat: Chat | undefined): readonly Wait[] {
  if (pending.byChat.size === 0 || chat === undefined) return NONE;
  return [...(pending.byChat.get(keyOf(bot, chat)) ?? NONE)];
}

/** Does what the timers should have done by now, for hosts on which they die with a request. */
export function runOverdueWaits(): void {
  pending.agenda.runOverdue();
}

export function settleWaits(occasion: Occasion): void {
  runOverdueWaits();
  for (const wait of [...pending.byKind.payment, ...pending.byKind.reply])
    endSafely(() => wait.settle(occasion));
}
