import { type BotStatus, bots, type Subscriber } from "../../core/public.js";
import { type ActiveHistory, activeHistory } from "../../history/active.js";
import type { Readable } from "../../history/query.js";
import { Recorder } from "../../history/recorder.js";
import type { Store } from "../../history/store.js";
import { MemoryStore } from "../../history/stores/memory/index.js";
import { errorMessageOf } from "../../redaction/thrown.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { projectRoot } from "../../util/host/project.js";
import type { InspectorOptions } from "./options.js";
import { restricted } from "./restricted.js";

/** What an inspector shows. Its server knows the bots through this alone. */
export interface Source {
  readonly history: Readable;
  /** Where the history is. Absent while all is kept in memory. */
  readonly folder?: string | undefined;
  /** Takes verdicts, if the inspector may give them. */
  readonly writable?: Pick<Store, "append"> | undefined;
  /** What it heard before the history came on. */
  readonly early?: Readable | undefined;
  /** The one bot that it may show. */
  readonly onlyBot?: string | undefined;
  /** The folders that lines of source may be read from. */
  readonly roots: readonly string[];
  /** When it began to listen. */
  readonly since: number;
  readonly includeContent: boolean;
  readonly slowAfter: number;
  /** Absent where only the bot knows it. */
  readonly maxBytes: number | undefined;
  /** What counts towards `maxBytes` beside the store. */
  collectorBytes(): number;
  /** Those of this process. */
  bots(): BotStatus[];
}

export const USUAL_SLOW_AFTER = 1000;
/** The part of `maxMemory` for the updates in progress, and for knowing those that have ended. */
const COLLECTOR_SHARE = 0.2;
/** The part for the updates that wait to be stored together, off their own path. */
const BATCH_SHARE = 0.015;
/** No bot has this name, so only a history of all bots hears it. */
const ANY_BOT = "";

/** The history, while one is on for all the bots that `subscriber` hears. Else it keeps this process's in memory. */
export function liveSource({
  includeContent = false,
  maxMemory = 20_000_000,
  slowAfter = USUAL_SLOW_AFTER,
  readOnly = false,
}: InspectorOptions): Source & { readonly subscriber: Subscriber } {
  const memory = maxMemory * COLLECTOR_SHARE;
  const batchBytes = maxMemory * BATCH_SHARE;
  const recorder = new Recorder(new MemoryStore({ maxBytes: maxMemory - memory - batchBytes, slowAfter }), {
    includeContent,
    memory,
    batchBytes,
    onError: (error) => warnProcess(`The inspector could not keep an entry: ${errorMessageOf(error)}`),
  });
  let onlyBot: string | undefined;

  /** One that cannot write would show a bot that stands still. */
  function onDisk(): ActiveHistory | undefined {
    const history = activeHistory();
    return history?.hears(onlyBot ?? ANY_BOT) && !history.hasFailed ? history : undefined;
  }
  const unlessOnDisk = (method: (event: never) => unknown) => (event: never) =>
    onDisk() ? undefined : method(event);
  const methods = Object.entries(recorder.subscriber) as [string, (event: never) => unknown][];
  const collector: Subscriber = Object.fromEntries(
    methods.map(([name, method]) => [name, unlessOnDisk(method)]),
  );

  return {
    get history() {
      const reader = onDisk()?.reader;
      return reader ? restricted(reader, { bot: onlyBot, includeContent }) : recorder;
    },
    get folder() {
      return onDisk()?.path;
    },
    get writable() {
      return readOnly ? undefined : onDisk()?.store;
    },
    get early() {
      return onDisk() && recorder;
    },
    get onlyBot() {
      return onlyBot;
    },
    get roots() {
      return [projectRoot() ?? []].flat();
    },
    get includeContent() {
      return includeContent && (onDisk()?.includeContent ?? true);
    },
    get maxBytes() {
      return onDisk()?.maxSize ?? maxMemory;
    },
    since: Date.now(),
    slowAfter,
    collectorBytes: () => (onDisk() ? 0 : recorder.updates.bytes),
    bots: () => bots().filter(({ bot }) => onlyBot === undefined || bot === onlyBot),
    subscriber: {
      ...collector,
      name: "inspector",
      // Nobody may have its page open, so a warning that must be seen is still printed.
      showsWarnings: false,
      attach({ bot }) {
        onlyBot = bot;
        // The timer of a waiting batch would keep the whole store alive.
        return () => void recorder.flush();
      },
    },
  };
}
