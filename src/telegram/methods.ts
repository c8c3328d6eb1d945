import { limits } from "../util/limits.js";

/** What a Bot API method's name tells. */
export interface Method {
  /** As the bot wrote it, or `other` for what cannot be a method. */
  readonly name: string;
  /** In lower case, since Telegram ignores the case. */
  readonly key: string;
  /** Whether it puts something in front of a user. A chat action, such as "typing", is only the promise of that. */
  readonly isVisible: boolean;
  /** Whether it is a reply, or announces one. */
  readonly isPartOfReply: boolean;
  readonly answersQuery: boolean;
  /** Whether it adds a message to a chat. */
  readonly sendsMessage: boolean;
  /** Whether it sends a message that stays, or changes one. */
  readonly isMessage: boolean;
}

const VISIBLE =
  /^(?:send(?!chataction)|answer|edit(?:ephemeral)?message|(?:copy|forward|delete(?:ephemeral|business)?)messages?$|set(?:messagereaction|gamescore)$|stop(?:poll|messagelivelocation)$)/;

const MESSAGE =
  /^(?:send(?!chataction|\w*draft$|chatjoinrequest)|edit(?:ephemeral)?message|(?:copy|forward)messages?$)/;

const SENDS_MESSAGE = /^(?:send(?!chat|gift|\w*draft$)|(?:copy|forward)messages?$)/;

/** Each call asks several times. */
const remembered = new Map<unknown, Method>();

export function methodOf(given: unknown): Method {
  const known = remembered.get(given);
  if (known) return known;
  const name = typeof given === "string" && /^[a-z]{1,64}$/i.test(given) ? given : "other";
  const key = name.toLowerCase();
  const isVisible = VISIBLE.test(key);
  const isPartOfReply = isVisible || key === "sendchataction";
  const method = {
    name,
    key,
    isVisible,
    isPartOfReply,
    sendsMessage: SENDS_MESSAGE.test(key),
    answersQuery: key.startsWith("answer"),
    isMessage: MESSAGE.test(key),
  };
  if (name === given && remembered.size < limits.rememberedMethods) remembered.set(given, method);
  return method;
}
