/** Every reason that a request can fail for. */
export const requestReasons = [
  "rate_limited",
  "blocked",
  "forbidden",
  "chat_not_found",
  "chat_migrated",
  "thread_not_found",
  "message_not_found",
  "message_not_deletable",
  "message_too_long",
  "not_modified",
  "bad_markup",
  "bad_file",
  "query_expired",
  "conflict",
  "unauthorized",
  "server_error",
  "network",
  "aborted",
  "other",
] as const;

export type RequestReason = (typeof requestReasons)[number];

/** What a healthy bot meets every day, as users block it, leave chats and delete things. No alert counts these. */
export const routineReasons: readonly RequestReason[] = [
  "blocked",
  "forbidden",
  "chat_not_found",
  "chat_migrated",
  "thread_not_found",
  "message_not_found",
  "message_not_deletable",
  "not_modified",
  "aborted",
];

type Rule = readonly [code: number, reason: RequestReason, words: RegExp];

const rule = (code: number, reason: RequestReason, ...phrases: string[]): Rule => [
  code,
  reason,
  new RegExp(phrases.join("|"), "i"),
];

// Telegram tells these apart only in words, and the first rule that matches wins. The Bot API server
// passes on many constants of Telegram's own servers, and gives each of them 400, even one that was a 403.
const BY_DESCRIPTION: readonly Rule[] = [
  rule(400, "not_modified", "is not modified", "_NOT_MODIFIED"),
  rule(400, "chat_migrated", "upgraded to a supergroup"),
  rule(400, "chat_not_found", "chat (?:to [a-z ]{1,25} )?not found", "(?:PEER_ID|CHAT_ID|CHANNEL)_INVALID"),
  rule(400, "thread_not_found", "(?:thread|topic) not found", "TOPIC_(?:DELETED|ID_INVALID)"),
  rule(
    400,
    "message_not_found",
    "message (?:(?:to|with) [a-z ]{1,25} )?not found",
    "M(?:ESSAGE|SG)_ID_INVALID",
  ),
  rule(400, "message_not_deletable", "message can't be deleted", "MESSAGE_DELETE_FORBIDDEN"),
  rule(400, "message_too_long", "(?:message|caption|text) is too long", "(?:MESSAGE|CAPTION)_TOO_LONG"),
  rule(400, "query_expired", "query is too old", "QUERY_ID_INVALID"),
  rule(
    400,
    "forbidden",
    "not enough rights",
    "have no (?:rights|(?:write )?access)",
    "need [a-z ]{0,20}(?:administrator|creator|owner) right",
    "can't access the chat",
    "(?:member|administrator) list is inaccessible",
    "CHAT_(?:RESTRICTED|ADMIN_REQUIRED)|CHANNEL_PRIVATE|TOPIC_CLOSED",
    "\\bUSER_(?:BANNED_IN_CHANNEL|PRIVACY_RESTRICTED|RESTRICTED)",
    "[A-Z]_FORBIDDEN",
  ),
  rule(
    400,
    "bad_markup",
    "can't parse|can't find end|unsupported parse_mode",
    "keyboard|reply markup|(?:menu|query) button|URL buttons|Web App buttons",
    "can be requested in private chats only",
    "entity (?:URL|begin)",
    "BUTTON_[A-Z]|REPLY_MARKUP_|ENTIT(?:Y|IES)_[A-Z]",
  ),
  rule(
    400,
    "bad_file",
    "file identifier|(?:wrong|invalid) file_id|can't use file of type",
    "file (?:of size \\d+ bytes )?is too big|file must be non-empty",
    "HTTP URL (?:content|specified)|web page content|upload file by URL",
    "WEBPAGE_(?:CURL_FAILED|MEDIA_EMPTY)|IMAGE_PROCESS_FAILED|PHOTO_(?:EXT_)?INVALID",
  ),
  rule(403, "blocked", "blocked by the user", "user is deactivated", "bot was kicked"),
  // A token of the wrong shape, such as one with quotes round it, is turned away before it is looked up.
  // GramIO puts words of its own in the place of that 404's.
  rule(404, "unauthorized", "(?<!method )Not Found(?!:)", "token is incorrect"),
  rule(421, "unauthorized", "token"),
];

const BY_CODE: Readonly<Record<number, RequestReason>> = {
  401: "unauthorized",
  403: "forbidden",
  409: "conflict",
  413: "bad_file",
  429: "rate_limited",
};

/** `description` must be without what Telegram echoes, or a user's text could choose the reason. */
export function reasonFor(code: number | undefined, description: string): RequestReason {
  if (code === undefined) return "other";
  if (code >= 500) return "server_error";
  const worded = BY_DESCRIPTION.find(([ruleCode, , words]) => ruleCode === code && words.test(description));
  return worded?.[1] ?? BY_CODE[code] ?? "other";
}
