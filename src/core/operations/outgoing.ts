import { cleanName } from "../../redaction/clean-name.js";
import { errorTypeOf } from "../../redaction/thrown.js";
import { callAt } from "../../telegram/calls.js";
import { isTracingSuppressed } from "../../util/host/http.js";
import { type CallWatcher, type OutgoingCall, onChannels } from "../../util/host/outgoing.js";
import {
  carryIntoCallbacks,
  databaseListeners,
  HARMLESS_CHANNELS,
  SWALLOWING_CHANNELS,
} from "../../util/host/outgoing-db.js";
import { hostOf, httpListeners } from "../../util/host/outgoing-http.js";
import { isLooseWork } from "../../util/host/resources.js";
import { read } from "../../util/values.js";
import type { BotState } from "../bot/bot-state.js";
import { allBots } from "../bot/registry.js";
import { hasAsyncContext, storage } from "../events/async-storage.js";
import { PASSING } from "../events/blame.js";
import { channels } from "../events/channels.js";
import { meetDemand } from "../events/outgoing-demand.js";
import type { Span } from "../events/span.js";
import { updateOf } from "../events/span-tree.js";
import { reportOwnFault } from "../events/subscriber-errors.js";
import { endSafely } from "../events/task.js";
import { currentContext, type UpdateContext } from "../update/context.js";
import { findContext, isAsyncContextKept } from "../update/current.js";
import { isLinked, noteRedirect } from "./linked-hosts.js";
import { codeOf, operationIn } from "./operation.js";

const ENDS_IN_METHOD = /\/[a-z]+[A-Z][A-Za-z]+(?:\?|$)/;

/** Makes operations of the calls that HTTP and database clients publish, if a subscriber wants them. */
export function hearOutgoingCalls(choice: true | "all"): void {
  meetDemand("harmless", listen);
  if (choice === "all") meetDemand("swallowing", listenToSwallowing);
}

function listen(): () => void {
  // Only an update that is heard has an event, and only that can tell whether a host occurs in it.
  const hearUpdate = (): void => {};
  channels.update.start.subscribe(hearUpdate);
  // A Bot API call is a request already.
  const ofHttp = httpListeners(begin, (path) => callAt(path) !== undefined);
  const stop = onChannels({ ...ofHttp, ...databaseListeners(HARMLESS_CHANNELS, begin) }, reportOwnFault);
  return () => {
    channels.update.start.unsubscribe(hearUpdate);
    stop();
  };
}

function listenToSwallowing(): () => void {
  const stop = onChannels(databaseListeners(SWALLOWING_CHANNELS, begin), reportOwnFault);
  const stopCarrying = carryIntoCallbacks(storage);
  return () => {
    stopCarrying();
    stop();
  };
}

function begin({ kind, name, host, system }: OutgoingCall, path = ""): CallWatcher | undefined {
  // These are gramscope's own, or an exporter's.
  if (isLooseWork() || isTracingSuppressed()) return undefined;
  const context = contextOfCall();
  if (context === undefined || !isWanted(context.ref.inFlight.bot as BotState, path)) return undefined;
  const span = operationIn(context, { name, kind, automatic: true });
  if (span === undefined) return undefined;
  const { event } = span;
  if (system !== undefined) event.system = system;
  if (host !== undefined) {
    const clean = cleanName(host);
    if (isLinked(host, updateOf(event))) Object.defineProperty(event, "linkedHost", { get: () => clean });
    else event.host = clean;
  }
  // The client does the work, so there is none to run inside the span.
  span.run({ work() {}, settled() {} });
  return new Call(span);
}

function isWanted(bot: BotState, path: string): boolean {
  if (!bot.outgoingCalls) return false;
  // Where a bot builds URLs of its own, as for a proxy that holds the token, only the method shows a Bot API call.
  return bot.hasOwnClient || !ENDS_IN_METHOD.test(path) || bot.address()?.().apiRoot !== undefined;
}

/** Metrics alone need no async context until a bot makes its first call, and most never pay for one. */
function contextOfCall(): UpdateContext | undefined {
  if (hasAsyncContext() && !isAsyncContextKept()) return currentContext();
  return hasAsyncContext() || allBots().some(({ inFlight }) => inFlight.count > 0)
    ? findContext()
    : undefined;
}

class Call implements CallWatcher {
  /** Let go at the end, as a client may keep its last request, and the span pins the update's context. */
  #span: Span<"operation"> | undefined;

  constructor(span: Span<"operation">) {
    this.#span = span;
  }

  answered(status: number, location: string | undefined): void {
    const event = this.#span?.event;
    if (event === undefined || status < 200 || status > 999) return;
    event.status = status;
    const update = updateOf(event);
    const target = location && hostOf(location.replace(/^\/\//, "http://"));
    if (target && update && event.linkedHost !== undefined) noteRedirect(target, update);
  }

  ended(error?: unknown): void {
    const span = this.#span;
    this.#span = undefined;
    if (span) endSafely(() => end(span, error));
  }
}

function end(span: Span<"operation">, error: unknown): void {
  const { event } = span;
  // A bot may stop reading a body once it has what it wants.
  const wasLeft = event.status !== undefined && read(error, "name") === "AbortError";
  if (error === undefined || error === null || wasLeft) {
    event.ok = (event.status ?? 0) < 400;
    span.finish();
    return;
  }
  const code = codeOf(error);
  event.ok = false;
  if (code !== undefined) event.code = code;
  // The client's own error may quote the URL, the statement or a value.
  const standIn = Object.assign(new Error(code ?? "the call failed"), { name: errorTypeOf(error) });
  span.fail(standIn, PASSING);
}
