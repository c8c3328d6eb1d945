import type { Subscriber } from "../core/public.js";
import { collectBlocks } from "./collect/blocks.js";
import { combine } from "./collect/combine.js";
import { collectFailures, collectSubscriberFailures } from "./collect/failures.js";
import { collectIdentity } from "./collect/identity.js";
import { collectLife, warningEntry } from "./collect/life.js";
import { collectReplies } from "./collect/replies.js";
import type { Tallies } from "./collect/tallies.js";
import type { UpdateCollector } from "./collect/updates.js";
import type { Entry } from "./entry.js";

// Events in, entries out. A subscriber that needs only some kinds of entry combines only those parts, since
// no event is built for a channel that nobody hears.

export { combine } from "./collect/combine.js";
export { collectFailures } from "./collect/failures.js";
export { collectLife, warningEntry } from "./collect/life.js";
export { collectReplies } from "./collect/replies.js";
export { Tallies } from "./collect/tallies.js";
export { UpdateCollector, type UpdateOptions } from "./collect/updates.js";

/** Every part. Failures come first, so that an update's entry has the error that ended it. */
export function collectAll(
  emit: (entry: Entry) => void,
  updates: UpdateCollector,
  tallies: Tallies,
): Subscriber {
  return combine(
    collectFailures(emit, updates),
    collectSubscriberFailures(emit),
    collectReplies(emit, updates),
    updates.subscriber,
    tallies.subscriber,
    collectLife(emit),
    collectIdentity(emit),
    collectBlocks(emit),
    { warning: (event) => emit(warningEntry(event)) },
  );
}
