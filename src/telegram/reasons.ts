/** Every reason that a request can fail for. */
export const requestReasons = [
  "rate_limited",
  "blocked",
  "forbidden",
  "chat_not_found",
  "chat_migrated",
  "message_not_found",
  "not_modified",
  "bad_markup",
  "query_expired",
  "conflict",
  "unauthorized",
  "server_error",
  "network",
  "aborted",
  "other",
] as const;

export type RequestReason = (typeof requestReasons)[number];

// Telegram tells these apart only in words.
const BY_DESCRIPTION: readonly (readonly [code: number, words: RegExp, reason: RequestReason])[] = [
  [400, /message is not modified/i, "not_modified"],
  [400, /chat not found/i, "chat_not_found"],
  [400, /upgraded to a supergroup/i, "chat_migrated"],
  [400, /message (?:to [a-z ]{1,20} )?not found/i, "message_not_found"],
  [400, /can't parse|can't find end|BUTTON_[A-Z]+_INVALID|REPLY_MARKUP_/i, "bad_markup"],
  [400, /query is too old/i, "query_expired"],
  [403, /blocked by the user|user is deactivated|bot was kicked/i, "blocked"],
];

const BY_CODE: Readonly<Record<number, RequestReason>> = {
  401: "unauthorized",
  403: "forbidden",
  409: "conflict",
  429: "rate_limited",
};

export function reasonFor(code: number | undefined, description: string): RequestReason {
  if (code === undefined) return "other";
  if (code >= 500) return "server_error";
  const worded = BY_DESCRIPTION.find(([ruleCode, words]) => ruleCode === code && words.test(description));
  return worded?.[2] ?? BY_CODE[code] ?? "other";
}
