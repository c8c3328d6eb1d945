import { schema } from "../../telegram/schema.generated.js";
import type { Body } from "../body.js";
import { checkLink, userIdIn } from "../formatting/links.js";
import {
  arrayField,
  booleanField,
  checkUtf8,
  integerField,
  isRecord,
  objectField,
  stringField,
  structureOf,
} from "../parameters.js";
import { Refusal, within } from "../refusal.js";

const MAX_CALLBACK_BYTES = 64;
/** Telegram drops the buttons beyond these, and refuses nothing for it. */
const MAX_IN_ROW = 12;
const MAX_BUTTONS = 300;

/** A button, with only what Telegram reads of it. */
export interface Button {
  readonly text: string;
  readonly icon: string;
  readonly style: string;
  /** The field that says what it does. */
  readonly action: string | undefined;
  readonly value: unknown;
  /** The fields that no rule reads. Any of them may be a newer action. */
  readonly others: Body;
}

export interface Markup {
  /** `reply` is any markup that is not an inline keyboard. */
  readonly kind: "none" | "inline" | "reply";
  readonly rows: Button[][];
}

/** Reads a field, and gives `undefined` or `false` if the button is not of that kind after all. */
type Reader = (button: Body, name: string) => unknown;

const filled: Reader = (button, name) => stringField(button, name) || undefined;
const address: Reader = (button, name) => stringField(objectField(button, name), "url");
const request: Reader = (button, name) => integerField(objectField(button, name), "request_id");

/** Of several in one button, the first counts. */
const INLINE_ACTIONS: Record<string, Reader> = {
  url: filled,
  callback_data: filled,
  switch_inline_query: stringField,
  switch_inline_query_chosen_chat: objectField,
  switch_inline_query_current_chat: stringField,
  login_url: (button, name) => ({ ...objectField(button, name), url: address(button, name) }),
  web_app: address,
  copy_text: (button, name) => stringField(objectField(button, name), "text"),
};

/** All of these work in private chats only. `subject` begins the server's words for that. */
const REPLY_ACTIONS: Record<string, { read: Reader; subject: string }> = {
  request_contact: { read: booleanField, subject: "Phone number can be requested" },
  request_location: { read: booleanField, subject: "Location can be requested" },
  request_poll: { read: objectField, subject: "Poll can be requested" },
  web_app: { read: address, subject: "Web App buttons can be used" },
  request_users: { read: request, subject: "Users can be requested" },
  request_chat: { read: request, subject: "Chats can be requested" },
  request_managed_bot: { read: request, subject: "Managed bots can be requested" },
};
const REPLY_READERS = Object.fromEntries(
  Object.entries(REPLY_ACTIONS).map(([name, { read }]) => [name, read]),
);

/** Reads `reply_markup`, and refuses one of the wrong shape. */
export function readMarkup(parameter: unknown): Markup {
  const markup = structureOf(parameter);
  if (markup === undefined) return { kind: "none", rows: [] };
  if (typeof markup === "string") throw new Refusal("Can't parse reply keyboard markup JSON object");
  if (!isRecord(markup)) throw new Refusal("Object expected as reply markup");

  const reply = readRows(arrayField(markup, "keyboard", []), 'Field "keyboard"', readReplyButton);
  const inline = readRows(
    arrayField(markup, "inline_keyboard", []),
    'Field "inline_keyboard" of the InlineKeyboardMarkup',
    readInlineButton,
  );
  const flags = ["remove_keyboard", "force_reply"].map((name) => booleanField(markup, name, false));
  if (reply.length > 0) return { kind: "reply", rows: shown(reply) };
  if (inline.length > 0) return { kind: "inline", rows: shown(inline) };
  return { kind: flags.includes(true) ? "reply" : "none", rows: [] };
}

/** Refuses buttons that cannot work, or not in a group. */
export function checkButtons({ kind, rows }: Markup, inGroup: boolean): void {
  for (const button of rows.flat()) {
    if (kind === "inline") checkInlineButton(button, inGroup);
    else checkReplyButton(button, inGroup);
  }
}

function readRows(rows: unknown[], subject: string, read: (button: unknown) => Button): Button[][] {
  return rows.map((row) => {
    if (!Array.isArray(row)) throw new Refusal(`${subject} must be an Array of Arrays`);
    return row.map(read);
  });
}

function readReplyButton(given: unknown): Button {
  return within("Can't parse keyboard button:", () => {
    const button = typeof given === "string" ? { text: given } : given;
    if (!isRecord(button)) throw new Refusal("KeyboardButton must be a String or an Object");
    return readButton(button, REPLY_READERS);
  });
}

function readInlineButton(given: unknown): Button {
  return within("Can't parse inline keyboard button:", () => {
    if (!isRecord(given)) throw new Refusal("InlineKeyboardButton must be an Object");
    const button = readButton(given, INLINE_ACTIONS);
    if (button.action !== undefined || Object.keys(button.others).length > 0) return button;
    const hint = `The button ${JSON.stringify(button.text)} needs callback_data, a url or another action.`;
    throw new Refusal("Text buttons are unallowed in the inline keyboard", hint);
  });
}

function readButton(button: Body, actions: Record<string, Reader>): Button {
  const text = stringField(button, "text");
  const style = stringField(button, "style", "").toLowerCase() || "default";
  if (style !== "default" && !schema.buttonStyles.includes(style))
    throw new Refusal("invalid button style specified");
  const others = Object.entries(button).filter(
    ([name]) => !Object.hasOwn(actions, name) && mayBeAction(name),
  );
  const look = {
    text,
    style,
    icon: stringField(button, "icon_custom_emoji_id", ""),
    others: Object.fromEntries(others),
  };

  for (const [action, read] of Object.entries(actions)) {
    const value = button[action] === undefined ? undefined : read(button, action);
    if (value !== undefined && value !== false) return { ...look, action, value };
  }
  return { ...look, action: undefined, value: undefined };
}

/** Telegraf adds `hide`, and `callbackData` is a slip that no version of the Bot API will adopt. */
function mayBeAction(field: string): boolean {
  return !schema.buttonLooks.includes(field) && field !== "hide" && /^[a-z\d_]+$/.test(field);
}

function shown(rows: Button[][]): Button[][] {
  let room = MAX_BUTTONS;
  return rows.flatMap((row) => {
    const buttons = row.filter(({ text, icon }) => text || icon).slice(0, Math.min(MAX_IN_ROW, room));
    room -= buttons.length;
    return buttons.length > 0 ? [buttons] : [];
  });
}

function checkInlineButton({ text, action, value }: Button, inGroup: boolean): void {
  checkUtf8(text, "Inline keyboard button text");
  const name = JSON.stringify(text);
  if (action === "url" && userIdIn(String(value)) === undefined) {
    within("Inline keyboard button", () => checkLink(String(value)));
  } else if (action === "login_url") {
    checkSecureLink(String((value as Body).url), "Inline keyboard button login", "login");
  } else if (action === "web_app") {
    checkSecureLink(String(value), "Inline keyboard button Web App", "Web App");
    if (inGroup) throw new Refusal("BUTTON_TYPE_INVALID", `The Web App button ${name} needs a private chat.`);
  } else if (action === "callback_data") {
    const bytes = Buffer.byteLength(String(value));
    const hint = `The callback_data of the button ${name} has ${bytes} bytes, and the limit is ${MAX_CALLBACK_BYTES}.`;
    if (bytes > MAX_CALLBACK_BYTES) throw new Refusal("BUTTON_DATA_INVALID", hint);
  }
}

function checkReplyButton({ text, action = "", value }: Button, inGroup: boolean): void {
  checkUtf8(text, "Keyboard button text");
  const subject = REPLY_ACTIONS[action]?.subject;
  if (subject && inGroup) throw new Refusal(`${subject} in private chats only`);
  if (action === "web_app") checkSecureLink(String(value), "Keyboard button Web App", "Web App");
}

function checkSecureLink(url: string, subject: string, kind: string): void {
  if (userIdIn(url) !== undefined) throw new Refusal(`Link to a user can't be used in ${kind} URL buttons`);
  within(subject, () => checkLink(url, { httpsOnly: true }));
}
