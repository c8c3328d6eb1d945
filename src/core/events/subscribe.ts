import { checkOptions, describeValue, rules } from "../../options/check.js";
import { cleanName } from "../../redaction/clean-name.js";
import { stateExitTimeout } from "../../util/host/exit-limit.js";
import { onWorkers } from "../../util/host/runtime.js";
import { isThenable } from "../../util/values.js";
import { holdAsyncContext } from "./async-storage.js";
import {
  channels,
  eventNames,
  type PointChannel,
  pointNames,
  receivingChannel,
  spanNames,
} from "./channels.js";
import { wantOutgoingCalls } from "./outgoing-demand.js";
import { UNKNOWN_BOT } from "./publish.js";
import { lastEventId } from "./records.js";
import { reportSetUpError, runGuarded } from "./subscriber-errors.js";
import { type Subscription, subscriptions, warnOfPile } from "./subscriptions.js";
import type {
  BaseEvent,
  EventName,
  Events,
  Failed,
  ReceivingChange,
  SpanEvent,
  SpanName,
  StartOf,
} from "./types.js";
import { noteWarningListener } from "./warn.js";

/**
 * An object keyed by event. Whatever its methods throw or reject stays away from the bot.
 * `"X.wrap"` runs the work of span `X` inside a context, and must call `work` synchronously.
 *
 * @example
 * const slow: Subscriber = {
 *   "handler.stop"(event) {
 *     if (event.duration > 1000) console.warn(`${event.handler} is slow`);
 *   },
 * };
 */
export type Subscriber = { [E in EventName]?: (event: Events[E]) => unknown } & {
  [S in SpanName as `${S}.wrap`]?: (event: StartOf<S>, work: () => void) => unknown;
} & {
  /** Names the subscriber when it fails. */
  name?: string;
  /**
   * Whether to follow each update across awaits, so that a request made without its context (through
   * `bot.api`) knows its update. It costs CPU. The default is true for a subscriber of requests or operations.
   */
  asyncContext?: boolean;
  /** Set it to false if it wants only the operations of `span`. Clients' channels are then not heard for its sake. */
  outgoingCalls?: boolean;
  /** Set it to false if its `warning` method only counts, or drops some. An urgent warning is then printed too. */
  showsWarnings?: boolean;
  /**
   * Called by `flush()` and before a crash: sends what it holds. Return `false`, or reject, if some of it
   * did not get through. Return a promise only while there is something to wait for, as that delays a crash.
   */
  flush?(timeout: number): unknown;
  /**
   * Called as the process exits, for whatever reason: sends what it holds without the event loop, in at most
   * `timeout` ms. Return `false` if something is left. A subscriber that has it is also flushed when the
   * process runs out of work, and holds a crash back only if this has failed.
   */
  flushSync?(timeout: number): unknown;
  /** Milliseconds that an ending process waits for either. The default is the longest of any subscriber's, or 2,000. */
  exitTimeout?: number | undefined;
  /** Called by `detach()`: runs `work`, synchronously, outside the context that its `"update.wrap"` entered. */
  "detach.wrap"?(work: () => void): unknown;
  /**
   * Called when `receiving` in a bot's status changes, after any `health` event of the same moment. Say that
   * a bot is back on `receiving: true`, not on `ready`, which a polling bot is before Telegram has answered.
   */
  "receiving.change"?(change: ReceivingChange): unknown;
  /** Called by `subscribe`. A function that it returns is called on unsubscribing. */
  attach?(options: SubscribeOptions): (() => void) | undefined;
};

export interface SubscribeOptions {
  /** Hear only the bot of this name. */
  bot?: string | undefined;
}

type Method = (this: Subscriber, event: BaseEvent, work?: () => void) => unknown;

const METHODS: readonly string[] = [
  ...eventNames,
  ...spanNames.map((span) => `${span}.wrap`),
  "detach.wrap",
  "receiving.change",
  "attach",
  "flush",
  "flushSync",
];

/**
 * Turns subscribers on, and returns the function that turns them off.
 *
 * @example
 * const unsubscribe = subscribe([logs(), prometheus()], { bot: "shop" });
 */
export function subscribe(
  subscribers: Subscriber | readonly Subscriber[],
  options: SubscribeOptions = {},
): () => void {
  checkOptions("subscribe()", options, { bot: rules.text });
  const list = [subscribers].flat();
  for (const subscriber of list) checkSubscriber(subscriber);

  const undo: (() => void)[] = [];
  const unsubscribe = (): void => {
    for (const step of undo.splice(0).reverse()) step();
  };
  const bot = options.bot === undefined ? undefined : cleanName(options.bot);
  try {
    for (const subscriber of list) connect(subscriber, bot, undo);
  } catch (error) {
    unsubscribe();
    throw error;
  }
  return unsubscribe;
}

function connect(subscriber: Subscriber, bot: string | undefined, undo: (() => void)[]): void {
  const name = subscriber.name ?? "unnamed";
  const methods = subscriber as Partial<Record<string, Method>>;
  // Spans that are already open stay unheard, so that nobody sees an end without its start.
  const since = lastEventId();

  const listen = (source: object, key: string, method = methods[key]): void => {
    if (method === undefined) return;
    const channel = source as PointChannel<BaseEvent>;
    const isStop = key.endsWith(".stop");
    const listener = (event: BaseEvent & Partial<Failed>): void => {
      // A span that failed has had its end, as `X.exception`.
      if (event.id <= since || !hears(bot, event) || (isStop && event.errorType !== undefined)) return;
      runGuarded(name, key, event, () => method.call(subscriber, event));
    };
    channel.subscribe(listener);
    undo.push(() => channel.unsubscribe(listener));
  };

  undo.push(attach(subscriber, name, bot));
  undo.push(register(subscriber, name, bot));
  if (subscriber.warning && subscriber.showsWarnings !== false) undo.push(noteWarningListener(bot));
  const hearsAny = (span: SpanName): boolean =>
    METHODS.some((key) => key.startsWith(`${span}.`) && methods[key]);
  if (subscriber.asyncContext ?? (hearsAny("request") || hearsAny("operation")))
    undo.push(holdAsyncContext());
  if (subscriber.outgoingCalls ?? hearsAny("operation")) undo.push(wantOutgoingCalls());

  for (const point of pointNames) listen(channels[point], point);
  listen(receivingChannel, "receiving.change");
  for (const span of spanNames) {
    const { start, error, asyncEnd } = channels[span];
    listen(start, `${span}.start`);
    listen(error, `${span}.exception`);
    listen(asyncEnd, `${span}.stop`);
    const wrap = methods[`${span}.wrap`];
    const addWrapper: Method = (event) =>
      (event as SpanEvent).wrap((work) => wrap?.call(subscriber, event, work), name);
    if (wrap) listen(start, `${span}.wrap`, addWrapper);
  }
}

function hears(only: string | undefined, { bot }: BaseEvent): boolean {
  return only === undefined || bot === only || bot === UNKNOWN_BOT.bot;
}

function register(subscriber: Subscriber, name: string, bot: string | undefined): () => void {
  const { flush, flushSync, exitTimeout, "detach.wrap": detach } = subscriber;
  const gotThrough = (result: unknown): boolean => result !== false;
  const failed = (error: unknown): boolean => {
    reportSetUpError(name, "flush", error);
    return false;
  };
  const guardedFlush = (method: Subscriber["flush"], timeout: number): boolean | Promise<boolean> => {
    try {
      const result = method?.call(subscriber, timeout);
      return isThenable(result) ? Promise.resolve(result).then(gotThrough, failed) : gotThrough(result);
    } catch (error) {
      return failed(error);
    }
  };
  const subscription: Subscription = {
    label: bot === undefined ? `"${name}"` : `"${name}" for the bot "${bot}"`,
    flush: typeof flush === "function" ? (timeout) => guardedFlush(flush, timeout) : undefined,
    flushSync:
      typeof flushSync === "function" ? (timeout) => guardedFlush(flushSync, timeout) === true : undefined,
    // A subscriber may keep state of its own under this name.
    exitTimeout: exitTimeout === 0 || rules.milliseconds.accepts(exitTimeout) ? exitTimeout : undefined,
    detach: detach && { subscriberName: name, wrapper: (work) => detach.call(subscriber, work) },
  };
  subscriptions.add(subscription);
  if (onWorkers) warnOfPile(subscription.label);
  const withdraw =
    subscription.exitTimeout === undefined ? undefined : stateExitTimeout(subscription.exitTimeout);
  return () => {
    subscriptions.delete(subscription);
    withdraw?.();
  };
}

/** A throw from `attach` refuses the subscription. What fails later has no caller to tell, and is only shown. */
function attach(subscriber: Subscriber, name: string, bot: string | undefined): () => void {
  const guard = (step: string, work: () => unknown): void => {
    new Promise((resolve) => resolve(work())).catch((error: unknown) => reportSetUpError(name, step, error));
  };
  const detach = subscriber.attach?.({ bot });
  guard("attach", () => detach);
  return () => guard("detach", () => typeof detach === "function" && detach());
}

function checkSubscriber(subscriber: unknown): void {
  if (typeof subscriber === "function") {
    throw new TypeError(
      "subscribe(): got a function. Call it to make the subscriber, as in subscribe(logs()).",
    );
  }
  if (typeof subscriber !== "object" || subscriber === null || isThenable(subscriber)) {
    const got = isThenable(subscriber) ? "a promise" : describeValue(subscriber);
    throw new TypeError(`subscribe(): a subscriber is an object keyed by event, not ${got}.`);
  }
  for (const [key, value] of Object.entries(subscriber)) {
    if (METHODS.includes(key)) {
      if (value === undefined || typeof value === "function") continue;
      throw new TypeError(`subscribe(): "${key}" must be a function, not ${describeValue(value)}.`);
    }
    // A subscriber may keep state in fields of its own, but a method under another name is a typo.
    if (typeof value === "function") {
      throw new TypeError(
        `subscribe(): unknown event ${describeValue(key)}. The keys are: ${METHODS.join(", ")}.`,
      );
    }
  }
}
