import { isUpdateType, type UpdateType } from "../../telegram/updates.js";
import { limits } from "../../util/limits.js";

/** What a handler's trigger waits for. An adapter says nothing of a trigger that it cannot read. */
export interface WaitsFor {
  /** Only those that the author asked for by name. Anything that is no kind of update is ignored. */
  readonly kinds?: readonly string[];
  /** Whether it waits for text that is no command, as `hears` or a filter on every message does. */
  readonly plainText?: boolean;
}

/**
 * What the handlers of one bot or composer wait for. An adapter keeps one for each composer, and includes
 * it in another's when the composer is installed there. `BotPublisher.triggers` is the bot's own.
 * It holds names only, so it keeps no composer alive.
 */
export class Triggers {
  /** The first handler of each kind. */
  readonly #byKind = new Map<UpdateType, string>();
  #textHandler: string | undefined;
  readonly #included = new Set<Triggers>();

  /** `handler` is its name in events. */
  add(handler: string, { kinds = [], plainText }: WaitsFor): void {
    for (const kind of kinds)
      if (isUpdateType(kind) && !this.#byKind.has(kind)) this.#byKind.set(kind, handler);
    if (plainText) this.#textHandler ??= handler;
  }

  /** What `other` has and gains counts here too. */
  include(other: Triggers): void {
    if (this.#included.size < limits.labelValues) this.#included.add(other);
  }

  /** Each kind that is waited for, with a handler that does. */
  get kinds(): Map<UpdateType, string> {
    return new Map(
      this.#all()
        .toReversed()
        .flatMap((triggers) => [...triggers.#byKind]),
    );
  }

  /** A handler that waits for plain text. */
  get textHandler(): string | undefined {
    return this.#all()
      .map((triggers) => triggers.#textHandler)
      .find(Boolean);
  }

  #all(): Triggers[] {
    const all = new Set<Triggers>([this]);
    for (const triggers of all) for (const other of triggers.#included) all.add(other);
    return [...all];
  }
}
