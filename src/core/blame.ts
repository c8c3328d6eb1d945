import type { Blame } from "./span.js";
import { isObject, read } from "./values.js";

// One error passes through many spans. This remembers where it has been, without touching it.

const MAX_WRAPPERS = 100;

const fromRequests = new WeakSet<object>();
const blamed = new WeakSet<object>();
let lastBlamedPrimitive: { value: unknown } | undefined;

/** For a span that an error only passes through. */
export const PASSING: Blame = { origin: false, culprit: false };

/** For start-up work that fails when its run is already over. */
export const AFTER_THE_END: Blame = { origin: true, culprit: false };

/** The failure that `thrown` stands for. grammY hands error handlers a wrapper, which they often throw on. */
export function unwrapped(thrown: unknown): unknown {
  let error = thrown;
  // Each boundary adds a wrapper. The bound is for one that holds itself.
  for (let depth = 0; depth < MAX_WRAPPERS && isWrapper(error); depth++) error = read(error, "error");
  return error;
}

/** The name alone will not do, as a bot may well have an error class that is called the same. */
function isWrapper(error: unknown): boolean {
  return read(error, "name") === "BotError" && isObject(read(error, "ctx")) && "error" in (error as object);
}

/** For a request that failed with `error`. */
export function blameRequest(error: unknown): Blame {
  if (isObject(error)) fromRequests.add(error);
  return { origin: true, culprit: false };
}

/** For the first span of the bot's own code that `error` escaped from. */
export function blameFirst(error: unknown): Blame {
  if (isObject(error)) blamed.add(error);
  else lastBlamedPrimitive = { value: error };
  return { origin: !(isObject(error) && fromRequests.has(error)), culprit: true };
}

/** The errors that have escaped from the steps of one update, in order. */
export class Escapes {
  #errors: unknown[] | undefined;

  get count(): number {
    return this.#errors?.length ?? 0;
  }

  /** For a step that began at the count `since`. What has escaped from another since then only passes through. */
  blame(thrown: unknown, since: number): Blame {
    const error = unwrapped(thrown);
    this.#errors ??= [];
    if (this.#errors.includes(error, since)) return PASSING;
    this.#errors.push(error);
    return blameFirst(error);
  }
}

/** For start-up and shutdown, which an error may reach after it has found its culprit. */
export function blameOnce(thrown: unknown): Blame {
  const error = unwrapped(thrown);
  const known = isObject(error)
    ? blamed.has(error)
    : lastBlamedPrimitive !== undefined && Object.is(lastBlamedPrimitive.value, error);
  return known ? PASSING : blameFirst(error);
}
