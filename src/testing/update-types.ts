// The parts of the Bot API's objects that the builders fill in. They fit the frameworks' own types.

export interface User {
  id: number;
  is_bot: boolean;
  first_name: string;
  last_name?: string;
  username?: string;
  language_code?: string;
}

export interface BotUser extends User {
  is_bot: true;
  username: string;
}

export type Chat =
  | { id: number; type: "private"; first_name: string }
  | { id: number; type: "group"; title: string }
  | { id: number; type: "supergroup"; title: string };

export interface Message {
  message_id: number;
  date: number;
  chat: Chat;
  from: User;
}

/** What Telegram marks in any text by itself. */
export interface TextEntity {
  type: "bot_command" | "mention" | "hashtag" | "cashtag" | "url" | "email";
  offset: number;
  length: number;
}

export interface TextMessage extends Message {
  text: string;
  entities?: TextEntity[];
}

export interface MessageUpdate<M extends Message = Message> {
  update_id: number;
  message: M;
}

export interface EditUpdate {
  update_id: number;
  edited_message: TextMessage & { edit_date: number };
}

export interface ButtonPressUpdate {
  update_id: number;
  callback_query: { id: string; from: User; chat_instance: string; data: string; message: TextMessage };
}

export interface InlineQueryUpdate {
  update_id: number;
  inline_query: { id: string; from: User; query: string; offset: string };
}

/** What is paid for. The parameters of the bot's own `sendInvoice` or `createInvoiceLink` call will do. */
export interface Invoice {
  payload?: string;
  /** The default is `XTR`, Telegram Stars. */
  currency?: string;
  /** In the currency's smallest units. The default is the sum of `prices`, or else 100. */
  total_amount?: number;
  /** In seconds. It makes the payment the first of a subscription. */
  subscription_period?: number;
  [field: string]: unknown;
}

export interface Purchase {
  currency: string;
  total_amount: number;
  invoice_payload: string;
}

export interface PreCheckoutUpdate {
  update_id: number;
  pre_checkout_query: Purchase & { id: string; from: User };
}

export interface PaymentMessage extends Message {
  successful_payment: Purchase & {
    telegram_payment_charge_id: string;
    provider_payment_charge_id: string;
    subscription_expiration_date?: number;
    is_recurring?: true;
    is_first_recurring?: true;
  };
}

export type MediaKind = "photo" | "document" | "video" | "animation" | "audio" | "voice" | "sticker";

/** Fields to set on the message or query that a builder makes. `from` and `chat` are merged with its own. */
export interface Overrides {
  update_id?: number;
  from?: Partial<User>;
  /** The default is the sender's private chat. A negative id makes a supergroup. */
  chat?: { id?: number; type?: Chat["type"]; [field: string]: unknown };
  [field: string]: unknown;
}
