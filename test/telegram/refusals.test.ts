import { redactError } from "gramscope";
import { describe, expect, test } from "vitest";
import { withoutEchoes } from "../../src/telegram/echoes.js";
import { reasonOf } from "../../src/telegram/error-code.js";
import { holdTime, readPoll } from "../../src/telegram/parameters.js";
import { reasonFor } from "../../src/telegram/reasons.js";
import { botIdOf } from "../../src/telegram/token.js";
import { readUpdate } from "../../src/telegram/updates.js";

describe("the reason", () => {
  const refusals = {
    forbidden: [
      "not enough rights to send text messages to the chat",
      "have no rights to send a message",
      "need administrator rights in the channel chat",
      "CHAT_RESTRICTED",
      "CHAT_WRITE_FORBIDDEN",
      "CHAT_ADMIN_REQUIRED",
      "TOPIC_CLOSED",
    ],
    message_not_deletable: ["message can't be deleted", "message can't be deleted for everyone"],
    bad_markup: [
      "inline keyboard button URL '…' is invalid: Wrong HTTP URL",
      "reply markup is too long",
      "BUTTON_DATA_INVALID",
      "BUTTON_USER_PRIVACY_RESTRICTED",
      "ENTITIES_TOO_LONG",
    ],
    message_not_found: [
      "MESSAGE_ID_INVALID",
      "message with poll to stop not found",
      "message to get game high scores not found",
    ],
    not_modified: ["chat description is not modified", "TOPIC_NOT_MODIFIED"],
    message_too_long: ["message is too long", "message caption is too long", "MESSAGE_TOO_LONG"],
    thread_not_found: ["message thread not found", "TOPIC_DELETED"],
    chat_not_found: ["PEER_ID_INVALID", "chat to forward messages from not found"],
    bad_file: [
      "file is too big",
      "failed to get HTTP URL content",
      "wrong file identifier/HTTP URL specified",
    ],
    other: ["message text is empty", "secret token is too long", "message can't be edited"],
  };
  test.each(Object.entries(refusals).flatMap(([reason, all]) => all.map((words) => [words, reason])))(
    "for %j is %s",
    (words, reason) => expect(reasonFor(400, `Bad Request: ${words}`)).toBe(reason),
  );

  test.each([
    [404, "Not Found", "unauthorized"],
    [421, "Misdirected Request: unallowed token specified", "unauthorized"],
    [404, "Not Found: method not found", "other"],
  ])("for %i %j is %s", (code, words, reason) => expect(reasonFor(code, words)).toBe(reason));

  test("of a 404 from some other service is not the token", () => {
    expect(reasonOf(Object.assign(new Error("Not Found"), { code: 404 }))).toBe("other");
  });
});

describe("an echo", () => {
  const masked = [
    "Bad Request: inline keyboard button URL '…' is invalid: Unsupported URL protocol",
    "Bad Request: can't parse entities: Entity URL '…' is invalid: Wrong HTTP URL",
    'Bad Request: can\'t parse entities: Unmatched end tag at byte offset 4, expected "</b>", found "…"',
    'Bad Request: can\'t parse InputMedia: type "…" is unsupported',
    'Bad Request: bot "…" not found',
    'Bad Request: can\'t parse "…" as number',
    "Bad Request: can't parse parameter value: Unexpected symbol '…'",
    "Bad Request: failed to send message #2 with the error message \"URL '…' is invalid: Wrong HTTP URL\"",
    "Bad Request: a refusal of the future, about `…`",
  ];
  const echoes = [
    "myapp://add/KEY",
    "it's \"KEY\" and `KEY`' is invalid: KEY",
    'KEY\n    at KEY\nparameter "key" Bad Request: KEY',
    "KEY".repeat(500),
  ];

  test.each(masked)("is masked in %s", (words) => {
    for (const echo of echoes) expect(withoutEchoes(words.replace("…", echo))).toBe(words);
    expect(withoutEchoes(words)).toBe(words);
  });

  test.each([
    ["Bad Request: bad webhook: IP address 10.1.2.3 is reserved", "10.1.2.3"],
    ["Bad Request: receive wrong user_id 4242", "4242"],
    ['Wrong response from the webhook: POST:/hook\nBEGIN CONTENT\n{"text":"hi"}', /POST.*/s],
    ["Wrong response from the webhook: 500 No order: 17", "No order: 17"],
    ["Bad Request: inline keyboard button URL 'myapp://cut-sh", "myapp://cut-sh"],
  ])("with no quotes round it is masked in %j", (words, echo) => {
    expect(withoutEchoes(words)).toBe(words.replace(echo, "…"));
  });

  test.each([
    'Bad Request: failed to send message #1 with the error message "WEBPAGE_CURL_FAILED"',
    'Bad Request: parameter "provider_token" is required',
    'Bad Request: can\'t parse inline keyboard button: Field "text" must be of type String',
    "Bad Request: can't parse BotCommand: Can't find field \"command\"",
    'Bad Request: can\'t parse entities: Tag "span" must have class "tg-spoiler" at byte offset 0',
    "Bad Request: can't parse entities: Character '.' is reserved and must be escaped with the preceding '\\'",
    '{"description":"Bad Request: parameter \\"title\\" is required"}',
    "Bad Request: chat not found\nCannot read properties of undefined (reading 'id')",
    "Wrong response from the webhook: 502 Bad Gateway",
  ])("is not seen in %s", (words) => expect(withoutEchoes(words)).toBe(words));

  test("takes no frame of the stack with it", () => {
    const error = new Error("400: Bad Request: inline keyboard button URL 'KEY' is invalid: Wrong HTTP URL");
    error.stack = `Error: ${error.message}\n    at send (/home/o'hara/bot.js:1:1)`;
    expect(redactError(error).stack).toBe(error.stack.replace("KEY", "…"));
  });
});

test.each([
  [30, 30],
  ["30", 30],
  ["25s", 25],
  [9.9, 9],
  [300, 50],
  [-1, 0],
  [" 30", 0],
  [undefined, 0],
  [2 ** 32 + 5, 5],
])("a poll with the timeout %j is held for %i s", (timeout, seconds) => {
  expect(holdTime(readPoll({ timeout }, 0), undefined)).toBe(seconds);
});

test("a short poll is held for 3 s only when it soon repeats the last", () => {
  const after = (offset, time) => holdTime(readPoll({ offset }, time), readPoll({ offset: 7 }, 0));
  expect([after(7, 100), after(8, 100), after(7, 3000)]).toEqual([3, 0, 0]);
});

test("a count of reactions has no date to lag behind, and a reaction has", () => {
  const dateOf = (type) => readUpdate({ update_id: 1, [type]: { date: 1_700_000_000 } }).date;
  expect([dateOf("message_reaction_count"), dateOf("message_reaction")]).toEqual([undefined, 1_700_000_000]);
});

test.each(['"42:abc"', "'42:abc'\n", "“42:abc”", "bot42:abc", '"42:abc" # the shop', " 42:a+b"])(
  "the token %j has its id",
  (token) => expect(botIdOf(token)).toBe("42"),
);
