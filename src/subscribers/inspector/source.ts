import { type BotStatus, bots, type Subscriber } from "../../core/public.js";
import type { Readable } from "../../history/query.js";
import { Recorder } from "../../history/recorder.js";
import { MemoryStore } from "../../history/stores/memory/index.js";
import { errorMessageOf } from "../../redaction/thrown.js";
import { warnProcess } from "../../util/host/process-warning.js";
import type { InspectorOptions } from "./options.js";

/** What an inspector shows. Its server knows the bots through this alone. */
export interface Source {
  readonly history: Readable;
  /** Where the history is. Absent while all is kept in memory. */
  readonly folder?: string | undefined;
  /** When it began to listen. */
  readonly since: number;
  readonly includeContent: boolean;
  readonly slowAfter: number;
  readonly maxBytes: number;
  /** What counts towards `maxBytes` beside the store. */
  collectorBytes(): number;
  bots(): BotStatus[];
}

/** The part of `maxMemory` for the updates in progress, and for knowing those that have ended. */
const COLLECTOR_SHARE = 0.2;

/** The bots of this process, as far as `subscriber` hears them, kept in memory. */
export function liveSource({
  includeContent = false,
  maxMemory = 20_000_000,
  slowAfter = 1000,
}: InspectorOptions): Source & { readonly subscriber: Subscriber } {
  const memory = maxMemory * COLLECTOR_SHARE;
  const recorder = new Recorder(new MemoryStore({ maxBytes: maxMemory - memory, slowAfter }), {
    includeContent,
    memory,
    unbatched: true,
    onError: (error) => warnProcess(`The inspector could not keep an entry: ${errorMessageOf(error)}`),
  });
  let onlyBot: string | undefined;
  return {
    history: recorder,
    since: Date.now(),
    includeContent,
    slowAfter,
    maxBytes: maxMemory,
    collectorBytes: () => recorder.updates.bytes,
    bots: () => bots().filter(({ bot }) => onlyBot === undefined || bot === onlyBot),
    subscriber: {
      ...recorder.subscriber,
      name: "inspector",
      attach({ bot }) {
        onlyBot = bot;
        // The timer of a waiting batch would keep the whole store alive.
        return () => void recorder.flush();
      },
    },
  };
}
