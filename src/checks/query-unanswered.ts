import {
  type CallBegan,
  type Check,
  type CheckedBot,
  type InFlightUpdate,
  publish,
  type QueryUnansweredEvent,
} from "../core/adapter-api.js";
import { answeredQuery, callAt } from "../telegram/calls.js";
import { readUpdate, type UpdateFacts } from "../telegram/updates.js";
import { Agenda } from "../util/host/agenda.js";
import { onHttpRequest } from "../util/host/http-channels.js";
import type { Timer } from "../util/host/timers.js";
import { limits } from "../util/limits.js";
import { describeStep } from "../util/site.js";

type QueryType = QueryUnansweredEvent["type"];

/** Any of `methods` answers the query. The advice names the first. */
const KINDS: Record<QueryType, { what: string; harm: string; methods: readonly string[] }> = {
  callback_query: {
    what: "A button press",
    harm: "the button keeps spinning",
    methods: ["answerCallbackQuery"],
  },
  pre_checkout_query: {
    what: "A pre-checkout query",
    harm: "the payment fails",
    methods: ["answerPreCheckoutQuery"],
  },
  shipping_query: { what: "A shipping query", harm: "the checkout fails", methods: ["answerShippingQuery"] },
  // Only a request with a `query_id` has a deadline.
  chat_join_request: {
    what: "A join request query",
    harm: "the bot has missed Telegram's deadline for it",
    methods: ["answerChatJoinRequestQuery", "sendChatJoinRequestWebApp"],
  },
};

const ANSWERS = Object.values(KINDS).flatMap(({ methods }) => methods.map((method) => method.toLowerCase()));

interface Query {
  readonly bot: CheckedBot;
  readonly type: QueryType;
  readonly updateId: number | undefined;
  readonly sender: Pick<QueryUnansweredEvent, "chatId" | "userId">;
  readonly timer: Timer;
  /** Absent until the bot begins on it. */
  update?: InFlightUpdate;
}

/** By bot id and query id, and for the whole process: any instance of a bot may answer. */
const pending = new Map<string, Query>();
/**
 * The keys of the latest queries that were answered or found unanswered, in two generations. An update can
 * begin after its answer: it may come twice, or pass through a job queue.
 */
let closed = [new Set<string>(), new Set<string>()] as const;
/** The ids of bots that answer through a client that we do not see. Nothing is known of their queries. */
const answeringUnseen = new Set<string | undefined>();
/** The answers that instrumented clients are about to put on the wire. */
const announced = new Set<{ botId: string | undefined }>();
/** On the wall clock, since Telegram's patience also runs out while the host sleeps. */
const agenda = new Agenda(() => Date.now());
let stopWatching: (() => void) | undefined;

/** A button press, or a pre-checkout, shipping or join request query, has no answer in time. */
export function queryUnanswered(bot: CheckedBot): Check {
  const answers: CallBegan = (payload) => {
    const id = answeredQuery(payload);
    if (id === undefined) return undefined;
    if (id.length <= limits.queryIdLength) close(keyOf(bot, id));
    const answer = { botId: bot.botId };
    announced.add(answer);
    return () => void announced.delete(answer);
  };
  return {
    polled(updates) {
      for (const update of updates) track(bot, readUpdate(update));
    },
    began(inFlight) {
      agenda.runOverdue();
      const query = track(bot, inFlight.facts);
      if (query) query.update = inFlight;
    },
    calls: Object.fromEntries(ANSWERS.map((method) => [method, answers])),
    stopped() {
      // Telegram gives what the bot has not begun on to the next one that polls.
      for (const [key, query] of pending) if (query.bot === bot && !query.update) forget(key);
    },
  };
}

function keyOf(bot: CheckedBot, queryId: string): string {
  return `${bot.botId ?? bot.bot} ${queryId}`;
}

function track(bot: CheckedBot, { type, queryId, updateId, chatId, userId }: UpdateFacts): Query | undefined {
  if (queryId === undefined || queryId.length > limits.queryIdLength || !(type in KINDS)) return undefined;
  const key = keyOf(bot, queryId);
  if (closed.some((keys) => keys.has(key))) return undefined;
  if (!pending.has(key) && pending.size < limits.pendingQueries && !answeringUnseen.has(bot.botId)) {
    const timer = agenda.after(limits.queryPatience, () => expire(key));
    const sender = { ...(chatId !== undefined && { chatId }), ...(userId !== undefined && { userId }) };
    pending.set(key, { bot, type: type as QueryType, updateId, sender, timer });
    stopWatching ??= onHttpRequest(noteOutgoing);
  }
  return pending.get(key);
}

function close(key: string): void {
  forget(key);
  if (closed[0].size >= limits.pendingQueries) closed = [new Set(), closed[0]];
  closed[0].add(key);
}

function forget(key: string): void {
  pending.get(key)?.timer.cancel();
  pending.delete(key);
  if (pending.size > 0) return;
  stopWatching?.();
  stopWatching = undefined;
}

/** A request does not show which query it answers, but it shows an answer by a client that is not instrumented. */
function noteOutgoing(path: string): void {
  const call = callAt(path);
  if (call === undefined || !ANSWERS.includes(call.method.toLowerCase())) return;
  const { botId } = call;
  for (const answer of announced) if (answer.botId === botId && announced.delete(answer)) return;
  for (const [key, query] of pending) {
    if (query.bot.botId !== botId) continue;
    answeringUnseen.add(botId);
    forget(key);
  }
}

function expire(key: string): void {
  const query = pending.get(key);
  if (query === undefined) return;
  close(key);
  const { bot, type, updateId, update } = query;
  const handler = update?.handler;
  publish("query.unanswered", bot, {
    type,
    ...(updateId !== undefined && { updateId }),
    ...query.sender,
    ...(handler && { handler }),
  });
  const { what, harm } = KINDS[type];
  const seconds = limits.queryPatience / 1000;
  bot.warn(
    "query_unanswered",
    `${what} had no answer ${seconds} s after it arrived, so ${harm}. ${explain(query)}`,
    { handler: update ? (handler ?? update.endedIn?.name) : bot.inFlight.oldest?.step, updateId },
  );
}

function explain({ bot, type, update }: Query): string {
  const [method] = KINDS[type].methods;
  if (update === undefined) {
    const obstacle = stepIn(bot.inFlight.oldest) ?? "earlier updates";
    return `It was still waiting behind ${obstacle}. Make that faster, or handle updates concurrently.`;
  }
  const { handler, site, ended, endedIn, passedThrough } = update;
  if (!ended)
    return `It was still in ${stepIn(update) ?? "the bot's code"}. Call ${method} before any slow work.`;
  if (handler)
    return `The handler ${describeStep({ name: handler, site })} ended without an answer. Call ${method} on each of its paths.`;
  if (passedThrough) return `No handler took it. Call ${method} in a handler for every ${type}.`;
  return `It ended in ${endedIn ? describeStep(endedIn) : "the bot's code"} without an answer. Call ${method} on each path there.`;
}

function stepIn(update: InFlightUpdate | undefined): string | undefined {
  return update?.step && describeStep({ name: update.step, site: update.stepSite });
}
