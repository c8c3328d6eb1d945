import type { CallBegan, Check, CheckedBot, InFlightUpdate } from "../core/adapter-api.js";
import { answeredQuery } from "../telegram/calls.js";
import type { UpdateFacts } from "../telegram/updates.js";
import { limits } from "../util/limits.js";
import { LruMap } from "../util/lru-map.js";
import { blaming, subject } from "./culprit.js";

/** A framework that waits for its handlers polls again within this many milliseconds of the last one's end. */
const AT_ONCE = 2000;

/** The updates of one poll. Times are on the monotonic clock. */
interface Batch {
  readonly arrivedAt: number;
  /** Its update with the slowest step, if any was slow. */
  slowest?: InFlightUpdate;
  lastEndedAt?: number;
}

/** A time in which the bot took no new update, because of `culprit`. */
interface Hold {
  readonly culprit: InFlightUpdate;
  readonly length: number;
}

/** A slow handler keeps a polling bot from its other chats. */
export function updatesHeld(bot: CheckedBot): Check {
  /** Absent while a poll is open, since nothing is held then. */
  let batch: Batch | undefined;
  /** What kept the open poll from being sent, and what kept back the poll that was answered last. */
  let beforeOpenPoll: Hold | undefined;
  let beforeLastPoll: Hold | undefined;
  /** The least that an update's date has lagged, which stands for how far our clock is ahead of Telegram's. */
  let leastLag = Infinity;
  /** The latest queries that came after a hold, but may have been sent at any time during it. */
  const suspects = new LruMap<string, { hold: Hold; startedAt: number }>(limits.followedByCheck);

  const fix =
    bot.framework === "grammy"
      ? "Do its slow work without awaiting it, or handle updates concurrently with @grammyjs/runner."
      : "Do its slow work without awaiting it, or take updates by webhook.";
  const warn = ({ culprit }: Hold): void =>
    bot.warn(
      "updates_held",
      `${subject(culprit.slowest)} is slow, and the bot takes no other update meanwhile, so another chat had to wait ` +
        `long enough for a button press or a checkout to expire. ${fix}`,
      blaming(culprit.slowest, culprit),
    );

  const answers: CallBegan = (payload) => {
    const suspect = suspects.size > 0 ? suspects.peek(answeredQuery(payload) ?? "") : undefined;
    // A query that its own handler kept for longer is that handler's fault.
    if (suspect === undefined || performance.now() - suspect.startedAt > suspect.hold.length)
      return undefined;
    return (_accepted, _result, outcome) => {
      if (outcome.reason === "query_expired") warn(suspect.hold);
    };
  };

  return {
    calls: {
      getupdates() {
        const { lastEndedAt = -Infinity } = batch ?? {};
        beforeOpenPoll = performance.now() - lastEndedAt < AT_ONCE ? holdOf(batch, lastEndedAt) : undefined;
        batch = undefined;
        return undefined;
      },
      answercallbackquery: answers,
      answerprecheckoutquery: answers,
      answershippingquery: answers,
      answerinlinequery: answers,
    },
    polled(updates) {
      batch = updates.length > 0 ? { arrivedAt: performance.now() } : undefined;
      beforeLastPoll = beforeOpenPoll;
      beforeOpenPoll = undefined;
    },
    began({ facts, startedAt }, _update, via) {
      if (via !== "polling") return;
      const lag = facts.date === undefined ? undefined : Date.now() - facts.date * 1000;
      const skew = Number.isFinite(leastLag) ? Math.max(leastLag, 0) : 0;
      if (lag !== undefined && lag < leastLag) leastLag = lag;

      const inBatch = holdOf(batch, startedAt);
      const hold = inBatch ?? beforeLastPoll;
      if (hold === undefined || !isAnotherChatWaiting(facts, hold.culprit.facts)) return;
      // Before its poll, only its date tells how much of the hold it sat through.
      const waited = inBatch ? hold.length : Math.min(hold.length, (lag ?? 0) - skew);
      if (waited >= limits.heldPatience) warn(hold);
      else if (facts.queryId !== undefined && facts.queryId.length <= limits.queryIdLength)
        suspects.set(facts.queryId, { hold, startedAt });
    },
    ended(update) {
      if (batch === undefined || update.startedAt < batch.arrivedAt) return;
      if ((update.slowest?.time ?? 0) > (batch.slowest?.slowest?.time ?? 0)) batch.slowest = update;
      if (batch.slowest) batch.lastEndedAt = performance.now();
    },
  };
}

function holdOf(batch: Batch | undefined, until: number): Hold | undefined {
  if (batch?.slowest === undefined) return undefined;
  const length = until - batch.arrivedAt;
  // No query expires in a shorter one.
  return length >= limits.heldPatience / 2 ? { culprit: batch.slowest, length } : undefined;
}

function isAnotherChatWaiting(victim: UpdateFacts, culprit: UpdateFacts): boolean {
  const waits =
    victim.type === "message" || victim.type === "business_message" || victim.queryId !== undefined;
  // A checkout has no chat.
  return (
    waits &&
    (victim.chatId === undefined ? victim.userId !== culprit.userId : victim.chatId !== culprit.chatId)
  );
}
