export { instrument } from "./adapters/instrument.js";
export { type BotStatus, bots, health } from "./core/bots.js";
export { type Channels, channels, type PointChannel, type SpanChannel } from "./core/channels.js";
export { type Current, current } from "./core/context.js";
export type * from "./core/events.js";
export type { Run, RunOptions } from "./core/lifecycle.js";
export { named } from "./core/names.js";
export {
  createPublisher,
  type InstrumentOptions,
  type Publisher,
  type PublisherOptions,
  type UpdateOptions,
} from "./core/publisher.js";
export type { RequestReason } from "./core/reasons.js";
export { redactError } from "./core/redact-error.js";
export type { ApiCall, ApiReply, ReplyReader } from "./core/request.js";
export { redact } from "./core/secrets.js";
export type { Next } from "./core/steps.js";
export { type SubscribeOptions, type Subscriber, subscribe } from "./core/subscribe.js";
export type { UpdateScope } from "./core/update.js";
export type { UpdateType } from "./core/update-facts.js";
