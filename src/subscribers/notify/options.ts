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
};
