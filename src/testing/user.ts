// What a user does with the messages that the bot has sent.

import { describeValue } from "../options/check.js";
import { schema } from "../telegram/schema.generated.js";
import type { Body } from "./body.js";
import { isRecord, listOf, recordOf, textOf } from "./parameters.js";
import type { Messages } from "./results/messages.js";
import { brief } from "./script.js";
import type { Overrides } from "./update-types.js";
import { updates } from "./updates.js";

/** The update for a press of the newest button with that label, among those that the user can see. */
export function pressOf(messages: Messages, label: string | RegExp, overrides: Overrides): object {
  if (typeof label !== "string" && !(label instanceof RegExp)) {
    throw new TypeError(`press(): expected a label or a pattern, not ${describeValue(label)}.`);
  }
  const labels = new Set<string>();
  for (const { message, keyboard } of messages.shown()) {
    const chat = recordOf(message.chat);
    const reader = recordOf(message.receiver_user).id ?? (chat.type === "private" ? chat.id : undefined);
    if (differ(reader, overrides.from?.id) || differ(chat.id, overrides.chat?.id)) continue;
    const who = {
      ...overrides,
      chat,
      from: { ...(reader ? { id: Number(reader) } : {}), ...overrides.from },
    };

    const inline = [
      ...listOf(recordOf(message.reply_markup).inline_keyboard).flat(),
      ...richButtons(message),
    ];
    for (const given of [...inline, ...keyboard]) {
      const button = isRecord(given) ? given : { text: given };
      const text = plainText(button.text);
      labels.add(text);
      if (typeof label === "string" ? text !== label : text.search(label) < 0) continue;
      if (button.callback_data) {
        return updates.buttonPress(textOf(button.callback_data), {
          ...who,
          message: { text: undefined, ...message },
        });
      }
      const action = Object.keys(button).find((name) => button[name] && schema.buttonKinds.includes(name));
      if (!action && !inline.includes(given)) return updates.text(text, who);
      const instead = action === "pay" ? "Use telegram.pay()." : "Push the update that it leads to, if any.";
      throw new Error(
        `press(): ${brief(text)} is a ${action} button, which sends no data or text. ${instead}`,
      );
    }
  }
  throw new Error(`press(): the user sees no button ${brief(label)}. They see: ${brief([...labels])}`);
}

/** The newest invoice that the user can pay. */
export function invoiceFor(messages: Messages, { from }: Overrides): Body {
  const invoice = messages.invoices.findLast(
    ({ chat_id }) => !(Number(chat_id) > 0 && differ(chat_id, from?.id)),
  );
  if (invoice) return invoice;
  throw new Error("pay(): the bot has sent the user no invoice, and has made no invoice link.");
}

const differ = (a: unknown, b: unknown): boolean =>
  a !== undefined && b !== undefined && Number(a) !== Number(b);

function richButtons({ rich_message }: Body): unknown[] {
  const within = (value: unknown): unknown[] => {
    if (Array.isArray(value)) return value.flatMap(within);
    if (!isRecord(value)) return [];
    if (value.type === "button") return [value.button];
    return value.type === "buttons" ? listOf(value.buttons) : Object.values(value).flatMap(within);
  };
  return within(rich_message);
}

/** A rich message's label may be styled. */
function plainText(text: unknown): string {
  if (Array.isArray(text)) return text.map(plainText).join("");
  return isRecord(text) ? plainText(text.text ?? text.alternative_text) : textOf(text);
}
