import { type Rule, rules } from "../../options/check.js";
import { isToken } from "../../telegram/address.js";

/**
 * The options of `notifyChat()`.
 *
 * @example
 * const options: NotifyChatOptions = { chatId: -1001234567890, threadId: 42 };
 */
export interface NotifyChatOptions {
  /** Your own user id, the id of a group or channel, or the `@name` of a public one. */
  chatId: number | string;
  /** The topic, in a group that has topics. */
  threadId?: number | undefined;
  /** The token of the bot that writes. The default is that of the bot which the message is about. */
  token?: string | undefined;
  /** The default is the API root of the bot which the message is about. */
  apiRoot?: string | undefined;
  /** Whether a message gives the ids of the user and chat that met a failure. Default true. */
  includeIds?: boolean | undefined;
  /** Handlers, error types, codes or ids of error groups to keep out of the chat. Crashes and payments stay. */
  ignore?: readonly string[] | undefined;
  /** A local time such as `09:00`, for one silent summary a day. */
  digest?: string | undefined;
  /** Where you open the inspector. Messages then link to their error. A link holds no token. */
  inspectorUrl?: string | undefined;
}

export const notifyRules: Record<keyof NotifyChatOptions, Rule> = {
  chatId: {
    allowed: "a chat's id, such as 123456789 or -1001234567890, or a public channel's @name",
    required: true,
    accepts: (value) =>
      (typeof value === "number" || typeof value === "string") &&
      /^(?:-?[1-9]\d{0,15}|@[a-z]\w{3,31})$/i.test(String(value)),
  },
  threadId: {
    allowed: "a topic's id, which is a whole number above 0",
    accepts: (value) => Number.isSafeInteger(value) && (value as number) > 0,
  },
  token: {
    allowed: "a bot token as @BotFather gives it: digits, a colon, then letters and digits",
    secret: true,
    accepts: (value) => typeof value === "string" && isToken(value),
  },
  apiRoot: rules.url,
  includeIds: rules.boolean,
  ignore: {
    allowed: 'a list of handlers, error types, codes or group ids, such as ["command:ping", "AbortError"]',
    accepts: (value) => Array.isArray(value) && value.every(rules.text.accepts),
  },
  digest: {
    allowed: 'a time of day from "00:00" to "23:59"',
    accepts: (value) => typeof value === "string" && /^(?:[01]?\d|2[0-3]):[0-5]\d$/.test(value),
  },
  inspectorUrl: rules.url,
};
