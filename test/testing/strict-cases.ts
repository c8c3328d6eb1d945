// Calls that Telegram accepts and refuses, each as its method and its body.

const x = (count) => "x".repeat(count);
export const message = (text, more = {}) => ["sendMessage", { text, ...more }];
export const html = (text) => message(text, { parse_mode: "HTML" });
const markdown = (text) => message(text, { parse_mode: "Markdown" });
const v2 = (text) => message(text, { parse_mode: "MarkdownV2" });
const entity = (text, fields) => message(text, { entities: [{ type: "bold", offset: 0, ...fields }] });
const markup = (reply_markup, more = {}) => message("hi", { reply_markup, ...more });
export const keys = (fields) => ({ inline_keyboard: [[{ text: "Go", ...fields }]] });
const button = (fields, more = {}) => markup(keys(fields), more);
export const photo = (fields = {}) => ({ type: "photo", media: "file-1", ...fields });
export const album = (...media) => ["sendMediaGroup", { media }];
const edit = (method, fields) => [method, { message_id: 1, ...fields }];
const inline = (...results) => ["answerInlineQuery", { inline_query_id: "1", results }];
const article = (input_message_content, more = {}) => ({
  type: "article",
  id: "1",
  title: "Tea",
  input_message_content,
  ...more,
});
const hi = { message_text: "hi" };
const commands = (command, description = "Do it") => [
  "setMyCommands",
  { commands: [{ command, description }] },
];
const invoice = (fields) => [
  "sendInvoice",
  {
    title: "Tea",
    description: "A tin",
    payload: "1",
    currency: "XTR",
    prices: [{ label: "Tea", amount: 1 }],
    ...fields,
  },
];
const ephemeral = (part, fields) => [
  `editEphemeralMessage${part}`,
  { receiver_user_id: 7, ephemeral_message_id: 1, ...fields },
];
const poll = (fields) => ["sendPoll", { question: "Tea?", options: ["Yes", { text: "No" }], ...fields }];
const quiz = (fields) => poll({ type: "quiz", correct_option_id: 0, ...fields });

const RESULT = "can't parse inline query result:";
const ENTITIES = "can't parse entities:";
const BUTTON = "can't parse inline keyboard button:";
export const reserved = (character) =>
  `${ENTITIES} Character '${character}' is reserved and must be escaped with the preceding '\\'`;

export const ACCEPTED = {
  "4,096 characters": message(x(4096)),
  "4,096 emoji, which count as one each": message("🍵".repeat(4096)),
  "4,096 characters inside tags": html(`<b>${x(4095)}&amp;</b>`),
  "4,096 characters and space round them": message(` ${x(4096)}\r\n`),
  "a number as text": message(0),
  "a blank text with a link to preview": message(" ", { link_preview_options: { url: "https://t.me" } }),
  "markup with no parse mode": message("<b> 1.5 *"),
  "the parse mode none": message("<b>", { parse_mode: "none" }),
  "a parse mode in any case": message("<B>hi</b>", { parse_mode: "hTmL" }),
  "a bare > and & in HTML": html("a > b && c &nbsp;"),
  "a link to nowhere in HTML": html('<a href="nowhere">hi</a>'),
  "a dot in Markdown": markdown("It costs 1.50 (or so)!"),
  "escapes in MarkdownV2": v2("1\\.5 \\- `a.b-c` [t](https://t.me/a_b-c)"),
  "an entity over an emoji": entity("🍵", { length: 2 }),
  "an entity that Telegram finds itself, wherever it lies": entity("hi", { type: "url", length: 9 }),
  "a caption of 1,024": ["sendPhoto", { photo: "file-1", caption: x(1024) }],
  "a blank caption": ["sendPhoto", { photo: "file-1", caption: " " }],
  "a rich message in place of text": edit("editMessageText", { rich_message: { html: "<h1>hi</h1>" } }),
  "64 bytes of callback data": button({ callback_data: "я".repeat(32) }),
  "a number as callback data": button({ callback_data: 7 }),
  "an empty inline query in a button": button({ switch_inline_query: "" }),
  "a link with no scheme": button({ url: "t.me/shop" }),
  "a link into the app": button({ url: "tg://user?id=7" }),
  "a button with no text, which is dropped": button({ text: "", callback_data: x(65) }),
  "an empty keyboard": markup({ inline_keyboard: [[]] }),
  "a keyboard as JSON text": markup(JSON.stringify(keys({ callback_data: "go" }))),
  "a request for a contact in private": markup({
    keyboard: [["No", { text: "Yes", request_contact: true }]],
  }),
  "an album of one": album(photo()),
  "an album of ten photos and videos": album(...Array(9).fill(photo()), photo({ type: "video" })),
  "an edit of an unknown message": edit("editMessageText", { text: "hi" }),
  "a notification of 200": ["answerCallbackQuery", { callback_query_id: "1", text: x(200) }],
  "50 inline results": inline(...Array(50).fill(article({ message_text: "hi" }))),
  "an inline result that is no text": inline(article({ latitude: 1, longitude: 2 })),
  "a poll at its limits": poll({ question: "🍵".repeat(300), options: Array(12).fill(x(100)) }),
  "a poll of one option, as JSON text": poll({ options: '["Yes"]' }),
  "a poll with the parse mode of messages, which it ignores": poll({
    question: "1.",
    parse_mode: "MarkdownV2",
  }),
  "a quiz with two right answers": quiz({ correct_option_ids: [0, 1] }),
  "a copy that keeps its caption": [
    "copyMessage",
    { from_chat_id: 8, caption_entities: [{ type: "bold", offset: 0, length: 9 }] },
  ],
  "a quote that is no markup": message("hi", {
    parse_mode: "HTML",
    reply_parameters: { message_id: 1, quote: "<" },
  }),
  "a disabled button": button({ disabled: {} }),
  "a button of a kind that we do not know": button({ teleport: { to: "Mars" } }),
  "a Web App button in a chat with a bot": button(
    { web_app: { url: "https://t.me" } },
    { chat_id: "@TeaBot" },
  ),
  "a request for a contact in a chat with a bot": markup(
    { keyboard: [[{ text: "Yes", request_contact: true }]] },
    { chat_id: "@tea_bot" },
  ),
  "a method that we do not know": ["sendHologram", { chat_id: undefined }],
  "an inline photo with no thumbnail, which only the manual requires": inline({
    type: "photo",
    id: "1",
    photo_url: "https://t.me/a.jpg",
  }),
  "an inline result with its text in itself": inline(article(undefined, hi)),
  "an inline result with a rich message": inline(article({ rich_message: { html: "hi" } })),
  "a venue with no title, which only the manual requires": ["sendVenue", { latitude: 0, longitude: 0 }],
  "an edit of an inline message": [
    "editMessageText",
    { chat_id: undefined, inline_message_id: "a", text: "hi" },
  ],
  "a command with its slash and space round it": commands(" /tea_2 "),
  "no commands": ["setMyCommands", {}],
  "an invoice": invoice({}),
  "an ephemeral edit": ephemeral("Text", { text: "hi" }),
  "an empty draft": ["sendMessageDraft", { text: "" }],
  "a secret token": ["setWebhook", { url: "https://shop.example", secret_token: "a-Z_9" }],
};

// biome-ignore format: a table reads best with one row to a line
export const REFUSED = [
  [message(undefined), "message text is empty"],
  [message(""), "message text is empty"],
  [message(" \n\t"), "text must be non-empty"],
  [message("\u200b\u2800"), "text must be non-empty"],
  [html("<b></b>"), "text must be non-empty"],
  [message(x(4097)), "message is too long"],
  [["SENDMESSAGE", { text: x(5000) }], "message is too long"],
  [html(`${"<b></b>".repeat(4700)}hi`), "text is too long"],
  [edit("editMessageText", { text: x(4097) }), "MESSAGE_TOO_LONG"],
  [message("🍵".slice(0, 1)), "strings must be encoded in UTF-8"],
  [["sendPhoto", { caption: x(1025) }], "message caption is too long"],
  [["copyMessage", { caption: x(1025) }], "message caption is too long"],
  [edit("editMessageCaption", { caption: x(1025) }), "MEDIA_CAPTION_TOO_LONG"],
  [edit("editMessageMedia", { media: photo({ caption: x(1025) }) }), "message caption is too long"],
  [["answerCallbackQuery", { callback_query_id: "1", text: x(201) }], "MESSAGE_TOO_LONG"],

  [message("hi", { parse_mode: "md" }), "unsupported parse_mode"],
  [html("чай<br>"), `${ENTITIES} Unsupported start tag "br" at byte offset 6`],
  [html("1 < 2"), `${ENTITIES} Unsupported start tag "" at byte offset 2`],
  [html("I <3"), `${ENTITIES} Unclosed start tag at byte offset 2`],
  [html("<b>hi"), `${ENTITIES} Can't find end tag corresponding to start tag "b"`],
  [html("hi</b>"), `${ENTITIES} Unexpected end tag at byte offset 2`],
  [html("<b>hi</b"), `${ENTITIES} Unclosed end tag at byte offset 5`],
  [html("<b><i>hi</b></i>"), `${ENTITIES} Unmatched end tag at byte offset 8, expected "</i>", found "</b>"`],
  [html("<span>hi</span>"), `${ENTITIES} Tag "span" must have class "tg-spoiler" at byte offset 0`],
  [html("<a href=https://t.me>hi</a>"), `${ENTITIES} Unexpected end of name token at byte offset 8`],
  [html("<b />"), `${ENTITIES} Empty attribute name in the tag "b" at byte offset 0`],
  [html("<tg-emoji>🍵</tg-emoji>"), `${ENTITIES} Invalid custom emoji identifier specified`],
  [html('<tg-time unix="1" format="y">now</tg-time>'), `${ENTITIES} Invalid date format used`],
  [markdown("Hi, ada_l"), `${ENTITIES} Can't find end of the entity starting at byte offset 7`],
  [markdown("```js\na``"), `${ENTITIES} Can't find end of the entity starting at byte offset 0`],
  ...[..."])>#+-=|{}.!("].map((character) => [v2(`a${character}b`), reserved(character)]),
  [v2("🍵 *hot"), `${ENTITIES} Can't find end of Bold entity at byte offset 5`],
  [v2("```js\na"), `${ENTITIES} Can't find end of PreCode entity at byte offset 0`],
  [v2(">_a\nb_"), `${ENTITIES} Can't find end of Italic entity at byte offset 1`],
  [v2("[a](t.me"), `${ENTITIES} Can't find end of a URL at byte offset 4`],
  [v2("![cat](https://t.me/cat.png)"), `${ENTITIES} Invalid tg://emoji or tg://time URL specified`],
  [["sendVideo", { caption: "Done.", parse_mode: "MarkdownV2" }], reserved(".")],
  [entity("hi", { length: 3 }), "entity beginning at UTF-16 offset 0 ends after the end of the text at UTF-16 offset 3"],
  [entity("🍵", { length: 1 }), "entity beginning at UTF-16 offset 0 ends in a middle of a UTF-16 symbol at byte offset 4"],
  [entity("hi", { length: 1, type: "loud" }), "can't parse MessageEntity: Unsupported type specified"],
  [entity("hi", {}), `can't parse MessageEntity: Can't find field "length"`],
  [entity("hi", { length: 1, type: "text_link", url: "here" }), "entity URL 'here' is invalid: Wrong HTTP URL"],

  [button({ callback_data: x(65) }), "BUTTON_DATA_INVALID"],
  [button({ callback_data: "я".repeat(33) }), "BUTTON_DATA_INVALID"],
  [edit("editMessageReplyMarkup", { reply_markup: keys({ callback_data: x(65) }) }), "BUTTON_DATA_INVALID"],
  [button({}), `${BUTTON} Text buttons are unallowed in the inline keyboard`],
  [button({ callback_data: "" }), `${BUTTON} Text buttons are unallowed in the inline keyboard`],
  [button({ callback_data: { id: 7 } }), `${BUTTON} Field "callback_data" must be of type String`],
  [button({ text: undefined, callback_data: "go" }), `${BUTTON} Can't find field "text"`],
  [button({ callback_data: "go", style: "red" }), `${BUTTON} invalid button style specified`],
  [markup({ inline_keyboard: [["Go"]] }), `${BUTTON} InlineKeyboardButton must be an Object`],
  [button({ url: "http://localhost:3000" }), "inline keyboard button URL 'http://localhost:3000' is invalid: Wrong HTTP URL"],
  [button({ url: "shop://cart" }), "inline keyboard button URL 'shop://cart' is invalid: Unsupported URL protocol"],
  [button({ url: "tel:+123" }), "inline keyboard button URL 'tel:+123' is invalid: Wrong port number specified in the URL"],
  [button({ web_app: { url: "http://t.me" } }), "inline keyboard button Web App URL 'http://t.me' is invalid: Only HTTPS links are allowed"],
  [button({ login_url: { url: "t.me" } }), "inline keyboard button login URL 't.me' is invalid: Only HTTPS links are allowed"],
  [button({ web_app: { url: "https://t.me" } }, { chat_id: -5 }), "BUTTON_TYPE_INVALID"],
  [markup({ inline_keyboard: [{ text: "Go" }] }), 'field "inline_keyboard" of the InlineKeyboardMarkup must be an Array of Arrays'],
  [markup({ keyboard: ["Go"] }), 'field "keyboard" must be an Array of Arrays'],
  [markup({ keyboard: [[7]] }), "can't parse keyboard button: KeyboardButton must be a String or an Object"],
  [markup({ keyboard: [[{ text: "Here", request_location: true }]] }, { chat_id: -5 }), "location can be requested in private chats only"],
  [markup([]), "object expected as reply markup"],
  [markup("[object Object]"), "can't parse reply keyboard markup JSON object"],
  [edit("editMessageText", { text: "hi", reply_markup: { keyboard: [["Go"]] } }), "inline keyboard expected"],

  [["sendMediaGroup", {}], 'parameter "media" is required'],
  [album(), "there are no messages to send"],
  [album(...Array(11).fill(photo())), "too many messages to send as an album"],
  [album(photo(), photo({ type: "document" })), "document can't be mixed with other media types"],
  [album(photo(), photo({ type: "animation" })), `can't parse InputMedia: type "animation" can't be used in sendMediaGroup`],
  [album(photo(), photo({ media: undefined })), "can't parse InputMedia: media not found"],
  [album(photo(), photo({ show_caption_above_media: true })), "parameter show_caption_above_media must be the same for all messages"],
  [album(photo(), photo({ caption: x(1025) })), "message caption is too long"],
  [album(photo({ caption: "</b>", parse_mode: "HTML" })), "can't parse InputMedia: Can't parse entities: Unexpected end tag at byte offset 0"],

  [inline(...Array(51).fill(article({ message_text: "hi" }))), "too many inline query results specified"],
  [inline(article({ message_text: "</b>", parse_mode: "HTML" })), "can't parse inline query result: Can't parse entities: Unexpected end tag at byte offset 0"],
  [inline(article({ message_text: "hi" }, { reply_markup: keys({ callback_data: x(65) }) })), "BUTTON_DATA_INVALID"],
  [inline(article({ message_text: "", parse_mode: "HTML" })), "can't parse inline query result: Input message content is not specified"],

  [poll({ question: " " }), "text must be non-empty"],
  [poll({ question: x(301) }), "poll question length must not exceed 300"],
  [poll({ question: "Tea!", question_parse_mode: "MarkdownV2" }), reserved("!")],
  [poll({ options: undefined }), "can't parse options JSON object"],
  [poll({ options: [] }), "poll must have at least one answer option"],
  [poll({ options: Array(13).fill("Yes") }), "poll can't have more than 12 options"],
  [poll({ options: [1, 2] }), "expected an option to be of type String"],
  [poll({ options: ["Yes", ""] }), "text must be non-empty"],
  [poll({ options: [{ text: x(101) }] }), "poll options length must not exceed 100"],
  [poll({ options: [{ text: "1.5", text_parse_mode: "MarkdownV2" }] }), reserved(".")],
  [poll({ description: x(1025) }), "message caption is too long"],
  [poll({ type: "vote" }), "unsupported poll type specified"],
  [quiz({ correct_option_id: undefined }), "correct quiz option list must be non-empty"],
  [quiz({ correct_option_id: 2 }), "wrong quiz correct_option_id"],
  [quiz({ correct_option_ids: [1, 0] }), "correct quiz option list must be increasing"],
  [quiz({ explanation: "So.", explanation_parse_mode: "MarkdownV2" }), reserved(".")],

  [["sendMessageDraft", { text: "So far.", parse_mode: "MarkdownV2" }], reserved(".")],
  [["sendGift", { text: "Enjoy!", text_parse_mode: "MarkdownV2" }], reserved("!")],
  [message("hi", { reply_parameters: { message_id: 1, quote: "a-b", quote_parse_mode: "MarkdownV2" } }), reserved("-")],
  [["setWebhook", { url: "https://shop.example", secret_token: "1:a" }], "secret token contains unallowed characters"],

  [message("hi", { chat_id: undefined }), "chat_id is empty"],
  [edit("editMessageText", { chat_id: undefined, text: "hi" }), "chat_id is empty"],
  [["editMessageText", { chat_id: undefined, text: "hi" }], "message identifier is not specified"],
  [["deleteMessage", {}], "message identifier is not specified"],
  [["sendPhoto", {}], "there is no photo in the request"],
  [["sendVideoNote", { video_note: "" }], "there is no video note in the request"],
  [["sendLocation", { latitude: 0 }], "longitude is empty"],
  [["sendContact", { first_name: "Ada" }], 'parameter "phone_number" is required'],
  [["forwardMessage", { message_id: 1 }], 'parameter "from_chat_id" is required'],
  [["banChatMember", {}], "invalid user_id specified"],
  [["answerPreCheckoutQuery", { pre_checkout_query_id: "1", ok: false }], 'parameter "error_message" is required'],
  [invoice({ payload: "" }), 'parameter "payload" is required'],
  [invoice({ prices: [] }), "there must be at least one price"],
  [invoice({ prices: [{ label: "Tea", amount: 4.5 }] }), `can't parse labeled price: Field "amount" must be a valid Number`],
  [commands("myInfo"), "BOT_COMMAND_INVALID"],
  [commands("my-info"), "BOT_COMMAND_INVALID"],
  [commands("/"), "command must be non-empty"],
  [commands(x(33)), "command length must not exceed 32"],
  [commands("tea", " "), "command description must be non-empty"],
  [inline(article(hi, { id: undefined })), `${RESULT} Can't find field "id"`],
  [inline(article(hi, { title: undefined })), `${RESULT} Can't find field "title"`],
  [inline(article(undefined)), `${RESULT} Can't find field "message_text"`],
  [inline({ type: "photo", id: "1" }), `${RESULT} Can't find field "photo_file_id"`],
  [inline({ type: "text", id: "1" }), `${RESULT} type "text" is unsupported for the inline query result`],
  [ephemeral("Text", { text: "1.5", parse_mode: "MarkdownV2" }), reserved(".")],
  [ephemeral("Caption", { caption: "1.5", parse_mode: "MarkdownV2" }), reserved(".")],
  [ephemeral("Media", { media: photo({ media: "" }) }), "can't parse InputMedia: media not found"],
  [ephemeral("ReplyMarkup", { reply_markup: keys({ callback_data: x(65) }) }), "BUTTON_DATA_INVALID"],
  [button({ callbackData: "go", hide: false }), `${BUTTON} Text buttons are unallowed in the inline keyboard`],
  [button({ web_app: { url: "https://t.me" } }, { chat_id: "@news" }), "BUTTON_TYPE_INVALID"],

  [["postStory", { caption: "New.", parse_mode: "MarkdownV2" }], reserved(".")],
  [["answerWebAppQuery", { result: article({ message_text: "Paid.", parse_mode: "MarkdownV2" }) }], reserved(".")],
  [["savePreparedInlineMessage", { result: article({ message_text: x(4097) }) }], "MESSAGE_TOO_LONG"],
  [["answerGuestQuery", {}], "result isn't specified"],
  [["sendChecklist", { checklist: { title: "Do", tasks: [{ id: 1, text: "</b>", parse_mode: "HTML" }] } }], "can't parse InputChecklist: Can't parse InputChecklistTask: Can't parse entities: Unexpected end tag at byte offset 0"],
];
