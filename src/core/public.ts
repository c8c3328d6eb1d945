// The public door: all that `gramscope` exports of the core, and all that a built-in subscriber may use.

export {
  type BotApiCall,
  type BotApiOptions,
  type BotApiSyncCall,
  botApi,
  botApiSync,
} from "./bot/bot-api.js";

import "./crash.js";

export type { Release } from "../util/host/release.js";
export type { Run, RunOptions } from "./bot/lifecycle.js";
export { type BotStatus, bots, health } from "./bot/registry.js";
export type { ApiCall, ReplyReader } from "./bot/request.js";
export type { Next, UpdateScope } from "./bot/update-scope.js";
export { type Channels, channels, type PointChannel, type SpanChannel } from "./events/channels.js";
export { flush } from "./events/flush.js";
export { releaseOf } from "./events/release.js";
export { type Local, local, nearestTraced, updateOf } from "./events/span-tree.js";
export { type SubscribeOptions, type Subscriber, subscribe } from "./events/subscribe.js";
export { runGuarded } from "./events/subscriber-errors.js";
export type * from "./events/types.js";
export { type WarnOptions, warn } from "./events/warn.js";
export { type SpanOptions, span } from "./operations/span.js";
export type { InstrumentOptions, PublisherOptions } from "./options.js";
export { createPublisher, type Publisher, type UpdateOptions } from "./publisher.js";
export { type Current, current } from "./update/current.js";
export { detach } from "./update/detach.js";
export { named } from "./update/named.js";
export { captureError } from "./update/stray-errors.js";
export { traced } from "./update/traced.js";
