export type { Body, Upload } from "./body.js";
export type { Call, FakeTelegram, FakeTelegramOptions, Payment, PushOptions } from "./contract.js";
export type { HandledUpdate } from "./delivery/push.js";
export { startFakeTelegram } from "./fake-telegram.js";
export { type Recorded, type Recorder, type RecorderOptions, recordEvents } from "./recorder.js";
export {
  type Fault,
  faults,
  floodWait,
  type Reply,
  type ReplyFunction,
  type TelegramError,
  telegramError,
} from "./replies.js";
export type * from "./update-types.js";
export { updates } from "./updates.js";
export type { Match, WaitOptions } from "./waiting.js";
