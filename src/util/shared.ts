import { VERSION } from "./version.js";

// One process may hold several copies of this package: two versions, a bundle beside node_modules, or
// `import` beside `require`. All that they share stands in one of the two kinds of slot below.

/** One module declares each, and its `create` gives the slot its type. */
type VersionSlot =
  | "adapterFaults"
  | "adapters"
  | "background"
  | "blamedPrimitives"
  | "bots"
  | "charges"
  | "checks"
  | "current"
  | "exporters"
  | "failedRequests"
  | "histories"
  | "instance"
  | "looseResources"
  | "otelMetrics"
  | "outgoingCalls"
  | "perRequestBots"
  | "promiseWatch"
  | "promiseWatches"
  | "recordings"
  | "refusals"
  | "releases"
  | "runningUpdates"
  | "sealedOutcomes"
  | "storage"
  | "stuckSockets"
  | "subscriberErrors"
  | "trackerGuards"
  | "waits";

interface Words {
  add(word: string, note?: never): () => void;
  find(text: string, accepts?: (start: number, end: number) => boolean): { start: number; end: number }[];
}

/**
 * The least that each slot holds. Another release may have made the value or may read it, so it is plain
 * data and functions, and it may gain only optional members. A new shape takes a new name.
 */
interface CommonSlots {
  // 0.2 knows these.
  blame: { fromRequests: WeakSet<object>; blamed: WeakSet<object> };
  botsByName: Map<string, Set<{ readonly bot: string; readonly health: { state: string } }>>;
  crash: object;
  errorWrappers: Map<string, (thrown: unknown) => { error: unknown } | undefined>;
  ids: { last: number };
  ignoredWarnings: Map<string, readonly string[]>;
  instanceIds: WeakSet<object>;
  names: WeakMap<object, string>;
  otelSignals: { wanted: Set<string>; listeners: Set<() => void> };
  pendingReports: Set<{ since: number; exitTimeout: number; settled: Promise<boolean> }>;
  sdk: { running: { shutdown(): Promise<void> } | undefined };
  secrets: { distinctive: Words; short: Words; added: number };
  subscriptions: Set<{ label: string; flush: unknown; exitTimeout: number | undefined; detach: unknown }>;
  warningListeners: Set<{ bot: string | undefined }>;
  // Since 0.3.
  awaitedDeliveries: Set<{ what: string }>;
  beforeFlush: Set<() => void>;
  ending: { begun: boolean; sending: Promise<unknown> | undefined };
  endingWatch: unknown;
  exitTimeouts: Set<{ timeout: number }>;
  lastWords: { run<T>(store: true, work: () => T): T; getStore(): unknown };
}

type Holder = Record<symbol, unknown>;

const everywhere = globalThis as Holder;
const carrier = slot(everywhere, `gramscope@${VERSION}`, (): Holder => ({}));

/** State that the copies of this version share, so that they act as one. It may hold anything. */
export function shared<Value>(name: VersionSlot, create: () => Value): Value {
  return slot(carrier, name, create);
}

/** State that all versions share. It stands where 0.2 looks for it. */
export function common<Name extends keyof CommonSlots, Value extends CommonSlots[Name]>(
  name: Name,
  create: () => Value,
): Value {
  return slot(everywhere, `gramscope.${name}`, create);
}

function slot<Value>(holder: Holder, name: string, create: () => Value): Value {
  const key = Symbol.for(name);
  if (!(key in holder))
    Object.defineProperty(holder, key, { value: create(), writable: true, configurable: true });
  return holder[key] as Value;
}
