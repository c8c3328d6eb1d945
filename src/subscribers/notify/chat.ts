import {
  type BotApiCall,
  type BotApiSyncCall,
  type BotIdentity,
  botApi,
  botApiSync,
  bots,
  warn,
} from "../../core/public.js";
import { activeHistory } from "../../history/active.js";
import { errorMessageOf, safeText } from "../../redaction/thrown.js";
import { threadUrls } from "../../telegram/address.js";
import { type RequestReason, reasonFor } from "../../telegram/reasons.js";
import type { ApiReply } from "../../telegram/reply.js";
import { canRequestSync } from "../../util/host/http-sync.js";
import { asNumber, asString, read } from "../../util/values.js";
import type { NotifyChatOptions } from "./options.js";

export const OWN_WARNING = "notify_failed";
export const SEND_TIMEOUT = 10_000;

/** The bot that a notice is about, and the way to write for it. */
export interface Sender {
  readonly about: BotIdentity;
  /** What a person calls that bot. */
  readonly subject: string;
  readonly call: BotApiCall;
  readonly callSync: BotApiSyncCall;
  /** The fields of a message that say where it goes. */
  readonly chat: object;
  /** That of `sendMessage`, if a thread can reach it as the bot does. It holds the token. */
  readonly threadUrl: string | undefined;
}

/** `refused` is final, while what has `failed` may work later. `retryAfter` is in ms. */
export type Delivery = "sent" | "refused" | "failed" | { readonly retryAfter: number };

// Advice has no quotes: after Telegram's words, the history would mask them as an echo of the call.
const CHECK_THE_CHAT = "Check chatId (GRAMSCOPE_NOTIFY_CHAT).";

const FIXES: Partial<Record<RequestReason, string>> = {
  thread_not_found: "Check threadId (GRAMSCOPE_NOTIFY_THREAD), and leave it out for the General topic.",
  unauthorized: "Give it a working token (GRAMSCOPE_NOTIFY_TOKEN), best that of a second bot.",
};

/** What most likely keeps a bot from writing to this chat. */
function ruleFor(chat: string, botId: string | undefined): string {
  if (chat === botId) return "That is the bot's own id: use your user id.";
  const asMember = "in a group or channel the bot must be a member that may post.";
  return chat.startsWith("@")
    ? `An @name cannot be a person's: use your user id, which is a number. And ${asMember}`
    : `A person must have started the bot and not blocked it, and ${asMember}`;
}

/** The admin's chat. It warns once of each thing that keeps messages from getting there. */
export class Chat {
  readonly #options: NotifyChatOptions;
  readonly #warned = new Set<string>();
  #id: number | string;

  constructor(options: NotifyChatOptions) {
    this.#options = options;
    this.#id = options.chatId;
  }

  /** The ms between messages: Telegram takes one a second in a chat, and 20 a minute in a group. */
  get pace(): number {
    return Number(this.#id) > 0 ? 1000 : 3000;
  }

  /** What is tied to no bot goes out through the first, or through `preferred`. */
  senderFor(bot: string, preferred: string | undefined): Sender | undefined {
    const all = bots();
    const own = all.find((status) => status.bot === bot);
    const writer = own ?? all.find((status) => status.bot === preferred) ?? all[0];
    const { token, apiRoot } = this.#options;
    const address = { bot: writer?.bot, token, apiRoot };
    const call = botApi({ ...address, background: true });
    const callSync = botApiSync(address);
    const { framework = "unknown", botId } = own ?? {};
    const about = { bot, framework, botId };
    if (call && callSync) {
      const subject = bot === botId && own?.username ? `@${own.username}` : own ? bot : "The process";
      const threadUrl = threadUrls.get(callSync)?.("sendMessage");
      return { about, subject, call, callSync, chat: this.#addressed({}), threadUrl };
    }
    // The preload also reaches processes that have no bot, such as npm's.
    if (writer) {
      const fix = 'Give "apiRoot" to notifyChat() or createPublisher(), and "token" if the bot has none.';
      this.#warn(about, "address", `cannot learn where this bot sends its calls, and sends nothing. ${fix}`);
    }
    return undefined;
  }

  /** It never rejects. */
  async send({ about, call }: Sender, message: object): Promise<Delivery> {
    try {
      return this.#read(about, await call("sendMessage", this.#addressed(message), SEND_TIMEOUT));
    } catch (error) {
      this.#warn(about, "network", `cannot reach the Bot API: ${errorMessageOf(error)}. It will try again.`);
      return "failed";
    }
  }

  /** Whether `sendSync` is worth a try. It goes round a bot's own client only for a message that would be lost. */
  canSendSync({ threadUrl }: Sender): boolean {
    const isLastChance = read(process, "_exiting") === true && activeHistory() === undefined;
    return threadUrl !== undefined || (isLastChance && canRequestSync());
  }

  /** It never throws. */
  sendSync({ about, callSync }: Sender, message: object, timeout: number): Delivery {
    try {
      return this.#read(about, callSync("sendMessage", this.#addressed(message), timeout));
    } catch (error) {
      this.#warn(about, "network", `cannot reach the Bot API: ${errorMessageOf(error)}.`);
      return "failed";
    }
  }

  #addressed(message: object): object {
    return { chat_id: this.#id, message_thread_id: this.#options.threadId, ...message };
  }

  #read(about: BotIdentity, { ok, error_code, description, parameters }: ApiReply): Delivery {
    if (ok) return "sent";
    const words = safeText(asString(description) ?? "no reason given", 200);
    const reason = reasonFor(error_code, words);
    if (reason === "server_error") return "failed";
    if (reason === "rate_limited") {
      const seconds = asNumber(parameters?.retry_after) ?? 0;
      return seconds > 0 ? { retryAfter: seconds * 1000 } : "failed";
    }
    const newId = asNumber(read(parameters, "migrate_to_chat_id"));
    if (newId !== undefined && this.#id === this.#options.chatId) {
      this.#id = newId;
      this.#warn(about, reason, `now writes to ${newId}, as the group became a supergroup. Use that id.`);
      return { retryAfter: 0 };
    }
    const fix = FIXES[reason] ?? `${CHECK_THE_CHAT} ${ruleFor(String(this.#id), about.botId)}`;
    this.#warn(about, reason, `cannot write to chat ${this.#id}: ${words}. ${fix}`);
    return "refused";
  }

  #warn(about: BotIdentity, kind: string, problem: string): void {
    if (this.#warned.has(kind)) return;
    this.#warned.add(kind);
    warn(about, OWN_WARNING, `notifyChat() ${problem}`, { printIfUnheard: true });
  }
}
