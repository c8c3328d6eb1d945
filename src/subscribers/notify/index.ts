/**
 * Tells a person when a bot is in trouble, with no monitoring stack: in a Telegram chat, and through a
 * service that raises the alarm when pings stop.
 *
 * @example
 * subscribe([notifyChat({ chatId: 123456789 }), heartbeat({ url })]);
 *
 * @module
 */
export { type HeartbeatOptions, heartbeat } from "./heartbeat.js";
export { notifyChat } from "./notify-chat.js";
export type { NotifyChatOptions } from "./options.js";
export { summary } from "./summary.js";
