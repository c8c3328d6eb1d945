// What the made-up shop does with each thing that its users send.
import type { ErrorRecord, Span } from "../../../src/history/entry.js";
import { keyOf } from "../../../src/history/error-key.js";

export const BOT = "shop";

/** A call to a database or a service that takes about `ms`. */
export interface Work extends Pick<Span, "name" | "system" | "host" | "status"> {
  readonly operation: "db" | "http";
  readonly ms: number;
}

export interface Act {
  /** The user sends a text, pays so many Stars, or blocks the bot. */
  readonly says?: string;
  readonly pays?: number;
  readonly blocks?: true;
  readonly chargeId?: string;
  /** Where they do it, if not in their own chat. */
  readonly group?: number;
  readonly handler?: string;
  readonly work?: readonly Work[];
  readonly reply?: string;
  /** Who gets the reply, if not the user. */
  readonly recipient?: number;
  /** Either of these comes after the work, in place of the reply. */
  readonly error?: ErrorRecord;
  readonly isCutShort?: true;
}

const query = (name: string, ms: number): Work => ({ operation: "db", system: "postgresql", name, ms });

function command(name: string, reply: string, ...work: Work[]): Act {
  return { says: `/${name}`, handler: `command:${name}`, work, reply };
}

export const START = command("start", "Welcome! Try /menu.", query("INSERT customers", 8));
export const MENU = command("menu", "Sencha, oolong or mint?", query("SELECT teas", 12));
export const ORDER = command("order", "Your tea is on its way.", query("SELECT addresses", 90));
export const STATUS = command("status", "The courier is 5 minutes away.", query("SELECT orders", 15), {
  operation: "http",
  name: "GET",
  host: "couriers.example",
  status: 200,
  ms: 380,
});
export const DISPATCH = { ...command("dispatch", "Your courier has left."), group: -1_001_400_000_001 };
export const PAY: Act = {
  pays: 250,
  handler: "on:message:successful_payment",
  work: [query("UPDATE wallets", 25)],
  reply: "Thank you! 250 Stars are in your wallet.",
};
export const BLOCK: Act = { blocks: true };

export const NO_ADDRESS = thrown(
  new TypeError("Cannot read properties of undefined (reading 'street')"),
  "placeOrder",
  "src/orders.ts",
  42,
);
export const LOCKED_WALLET = thrown(
  new Error("wallet 8731 is locked"),
  "creditWallet",
  "src/payments.ts",
  17,
);
export const BAD_TIME = thrown(new RangeError("Invalid time value"), "remindCouriers", "src/reminders.ts", 9);

function thrown({ name: type, message }: Error, name: string, file: string, line: number): ErrorRecord {
  const frames = [
    { text: `at ${name} (/srv/shop/${file}:${line}:11)`, own: true },
    { text: "at async Bot.handleUpdate (/srv/shop/node_modules/grammy/out/bot.js:240:13)", own: false },
  ];
  return {
    errorType: type,
    errorMessage: message,
    key: keyOf(BOT, [type, file, name], message),
    site: { function: name, file, line },
    chain: [{ type, message, frames }],
  };
}
