import { causeOf } from "../../redaction/thrown.js";
import { errorCodeOf } from "../../telegram/error-code.js";
import { startTimer } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { shared } from "../../util/shared.js";
import { asString, isObject, read } from "../../util/values.js";
import { unwrapped } from "../../util/wrapped-errors.js";
import type { RequestLink } from "./types.js";

// Finds the request that an error came from. A failed request is filed under each object that its error may
// be or hold: what the client threw, Telegram's answer, and the payload.

export interface FailedRequest {
  /** Absent if nobody heard the request. */
  readonly event: RequestLink["request"];
}

type RequestEnd = NonNullable<RequestLink["request"]>;

interface Generation {
  readonly filed: WeakMap<object, FailedRequest>;
  /** The latest refusals that a client of the user's own was given. */
  readonly ofOwnClients: RequestEnd[];
}

// Newest first. A bot may keep an error for good, and its event would pin a whole context, so they expire.
const generations = shared("failedRequests", (): (Generation | undefined)[] => []);

function youngest(): Generation {
  if (!generations.some(Boolean)) startTimer(limits.failedRequestAge, age);
  generations[0] ??= { filed: new WeakMap(), ofOwnClients: [] };
  return generations[0];
}

function age(): void {
  generations.splice(0, 2, undefined, generations[0]);
  if (generations[1]) startTimer(limits.failedRequestAge, age);
}

export function fileFailedRequest(request: FailedRequest, keys: readonly unknown[]): void {
  const { filed } = youngest();
  for (const key of keys) if (isObject(key)) filed.set(key, request);
}

/** For `createPublisher`, whose user may make an error that holds nothing of the request but its code. */
export function fileOwnClientsRefusal(event: RequestEnd): void {
  const { ofOwnClients } = youngest();
  if (ofOwnClients.unshift(event) > limits.ownClientsRefusals) ofOwnClients.pop();
}

/** Says that `alias`, such as an error that a client made afterwards, stands for the same failed request as `known`. */
export function sameFailure(alias: unknown, known: unknown): void {
  const request = filedUnder(known);
  if (request) fileFailedRequest(request, [alias]);
}

/** The request that failed with `thrown`, with what it wraps, or with one of its causes. */
export function failedRequestOf(thrown: unknown): FailedRequest | undefined {
  return chainOf(thrown)
    .map((error) => filedUnder(error) ?? refusedWith(error))
    .find(Boolean);
}

/** The `request` of an event that tells of `thrown`. */
export function requestBehind(
  thrown: unknown,
  { bot, updateId }: { bot: string; updateId?: number },
): RequestLink["request"] {
  const known = failedRequestOf(thrown);
  if (known) return known.event;
  const chain = chainOf(thrown);
  return generations
    .flatMap((generation) => generation?.ofOwnClients ?? [])
    .filter((request) => request.bot === bot && (request.updateId ?? updateId) === updateId)
    .find((request) => chain.some((error) => namesRefusal(error, request)));
}

function chainOf(thrown: unknown): object[] {
  const chain: object[] = [];
  for (let link = unwrapped(thrown); isObject(link) && chain.length < limits.causes; link = causeOf(link)) {
    chain.push(link);
  }
  return chain;
}

function namesRefusal(error: object, { errorCode, method }: RequestEnd): boolean {
  const named = asString(read(error, "method")) ?? method;
  return errorCode !== undefined && errorCodeOf(error) === errorCode && named === method;
}

/** A client that makes its error after the request's end puts the answer or the payload in it. */
function refusedWith(error: object): FailedRequest | undefined {
  const byPayload = errorCodeOf(error) === undefined ? undefined : filedUnder(read(error, "payload"));
  return filedUnder(read(error, "response")) ?? byPayload;
}

function filedUnder(key: unknown): FailedRequest | undefined {
  return isObject(key) ? (generations[0]?.filed.get(key) ?? generations[1]?.filed.get(key)) : undefined;
}
