import { subscribe } from "node:diagnostics_channel";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { BotPublisher, RejectedDelivery } from "../../core/adapter-api.js";
import { safely } from "../../util/guard.js";
import { onCollected, weakly } from "../../util/host/memory.js";
import { asString, isObject, read } from "../../util/values.js";

// Most frameworks check a webhook's secret in a free function, and answer 401 without a word to the bot.
// Node's HTTP server tells of each response. What is left is to learn whose webhook the request was for.

const SECRET_HEADER = "x-telegram-bot-api-secret-token";

/** What can be told of a request that was turned away, without reading its stream. */
export function describeDelivery(request: unknown): RejectedDelivery {
  // A body parser may have been there first.
  const body = read(request, "body");
  const isParsed = isObject(body) && !(body instanceof Uint8Array) && Object.keys(body).length > 0;
  return {
    withSecret: read(read(request, "headers"), SECRET_HEADER) !== undefined,
    isUpdate: isParsed ? typeof read(body, "update_id") === "number" : undefined,
  };
}

/** What is known of where one bot takes its deliveries. */
interface Receiver {
  readonly publisher: () => BotPublisher | undefined;
  /** The bot's id, which is often in the path, by itself or in the token. */
  readonly botId: string | undefined;
  /** True where the framework's server answers 401 to every other path too. */
  readonly onlyWithId: boolean;
  /** The path of the last `setWebhook`. */
  registeredPath?: string;
  /** How many requests had begun when its webhook handler last showed itself. */
  showedAt?: number;
  /** The request during which that was. */
  route?: { readonly port: number | undefined; readonly url: string };
  /** True if its adapter tells of refusals by itself. */
  seenDirectly?: boolean;
}

const receivers = new Set<Receiver>();
const byPublisher = new WeakMap<object, Receiver>();
const forgetWith = onCollected<Receiver>((receiver) => void receivers.delete(receiver));
const begunAs = new WeakMap<object, { readonly number: number; readonly url: string }>();
let requestsBegun = 0;
let listening = false;

/** Tells `publisher` of each 401 that Node's HTTP server gives to a request for its webhook. */
export function watchRefusals(publisher: BotPublisher, token: string, onlyWithId = false): void {
  const receiver = { publisher: weakly(publisher), botId: /^\d+/.exec(token)?.[0], onlyWithId };
  receivers.add(receiver);
  byPublisher.set(publisher, receiver);
  forgetWith(publisher, receiver);
  if (listening) return;
  listening = true;
  safely(() => {
    subscribe("http.server.request.start", (message) => safely(() => began(message as Exchange)));
    subscribe("http.server.response.finish", (message) => safely(() => finished(message as Exchange)));
  });
}

/** Takes the payload of a `setWebhook`. */
export function noteRegistered(publisher: object, payload: unknown): void {
  const receiver = byPublisher.get(publisher);
  const url = asString(read(payload, "url"));
  if (receiver && url) receiver.registeredPath = url.replace(/^\w+:\/\/[^/?]*|\?.*/g, "") || "/";
}

/** The bot's adapter tells of refusals by itself from now on. */
export function noteSeenDirectly(publisher: object): void {
  const receiver = byPublisher.get(publisher);
  if (receiver) receiver.seenDirectly = true;
}

/** The bot's webhook handler is at work on a request that has begun by now. */
export function noteHandlerAtWork(publisher: object): void {
  const receiver = byPublisher.get(publisher);
  if (receiver) receiver.showedAt = requestsBegun;
}

interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
}

function began({ request }: Exchange): void {
  // The URL is kept because routers rewrite it.
  if (request.method === "POST") begunAs.set(request, { number: ++requestsBegun, url: request.url ?? "" });
}

function finished({ request, response }: Exchange): void {
  const begun = begunAs.get(request);
  if (begun === undefined) return;
  const route = { port: request.socket.localPort, url: begun.url };
  const atWork = [...receivers].filter(({ showedAt = 0 }) => showedAt >= begun.number);
  const witness = requestsBegun === begun.number && atWork.length === 1 ? atWork[0] : undefined;
  if (witness) witness.route = route;
  if (response.statusCode !== 401) return;

  const receiver = witness ?? addressee(route);
  if (!receiver?.seenDirectly) receiver?.publisher()?.webhookRejected(describeDelivery(request));
}

/** The one bot that a request can have been for. Where it could be several, it is none. */
function addressee({ port, url }: NonNullable<Receiver["route"]>): Receiver | undefined {
  const path = url.replace(/\?.*/, "");
  const hasId = ({ botId }: Receiver): boolean => botId !== undefined && path.split(/\D+/).includes(botId);
  const methodOf = ({ publisher }: Receiver): string | undefined => publisher()?.run?.method;
  const candidates = [...receivers].filter(
    (one) => one.publisher() && methodOf(one) !== "polling" && (hasId(one) || !one.onlyWithId),
  );
  // A proxy in front may have taken off the start of the path.
  const possible = candidates.filter(
    ({ route, registeredPath }) =>
      (!route || route.port === port) && (registeredPath?.endsWith(path) ?? true),
  );
  const likeliest = [
    candidates.filter(({ route }) => route?.port === port && route?.url === url),
    candidates.filter(hasId),
    possible.filter(({ registeredPath }) => registeredPath === path),
    possible.filter((one) => methodOf(one) === "webhook"),
    possible,
  ].find(({ length }) => length > 0);
  return likeliest?.length === 1 ? likeliest[0] : undefined;
}
