import type { ApiReply } from "../../telegram/reply.js";
import { read } from "../../util/values.js";

// What the Bot API's answers always look like. Anything may answer at an API root, with any JSON.

const isText = (value: unknown): boolean => typeof value === "string";

const RESULTS = {
  getMe: (me: unknown) => Number.isInteger(read(me, "id")) && read(me, "is_bot") === true,
  getWebhookInfo(info: unknown) {
    const kinds = read(info, "allowed_updates") ?? [];
    return (
      isText(read(info, "url")) &&
      Number.isInteger(read(info, "pending_update_count")) &&
      Array.isArray(kinds) &&
      kinds.every(isText)
    );
  },
};

export type Method = keyof typeof RESULTS;

export function isFromBotApi(
  method: Method,
  { ok, result, error_code, description = "" }: ApiReply,
): boolean {
  return ok ? RESULTS[method](result) : Number.isInteger(error_code) && isText(description);
}
