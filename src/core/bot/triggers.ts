import type { ExactInput } from "../../telegram/input.js";
import { isUpdateType, type UpdateType } from "../../telegram/updates.js";
import { limits } from "../../util/limits.js";
import type { StepLabel } from "./in-flight.js";

/** What a handler's trigger waits for. An adapter says nothing of a trigger that it cannot read. */
export interface WaitsFor {
  /** Only those that the author asked for by name. Anything that is no kind of update is ignored. */
  readonly kinds?: readonly string[];
  /** Whether it waits for text that is no command, as `hears` or a filter on every message does. */
  readonly plainText?: boolean;
  /** Without their slash. */
  readonly commands?: readonly string[];
  /** The very commands, texts or buttons that it waits for. */
  readonly exact?: readonly ExactInput[];
  /** Set if it takes `every` text or press, or each that fits a `pattern`, whoever sends it and wherever. */
  readonly takes?: "every" | "pattern" | undefined;
}

/** A handler's place in the chain. */
export interface Route extends StepLabel {
  /** The triggers that it stands behind, the outermost first. Handlers behind one trigger share its object. */
  readonly gates: readonly WaitsFor[];
  readonly isInScene: boolean;
  /** True if it is known never to pass an update on. */
  readonly isFinal: boolean;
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
  /** Each under itself, so that an event gets the code's string and no slice of a user's text. */
  readonly #commands = new Map<string, string>();
  readonly #included = new Set<Triggers>();
  #routes: readonly Route[] = [];
  #byInput = new Map<ExactInput, Route[]>();

  /** The bot's handlers, in the order of its chain. */
  get routes(): readonly Route[] {
    return this.#routes;
  }

  set routes(routes: readonly Route[]) {
    this.#routes = routes;
    this.#byInput = new Map();
    for (const route of routes) {
      for (const input of route.gates.flatMap(({ exact }) => exact ?? []))
        this.#byInput.set(input, [...(this.#byInput.get(input) ?? []), route]);
    }
  }

  /** The handler of this name, with its site where that is known. */
  labelOf(name: string): StepLabel {
    return this.#routes.find((route) => route.name === name) ?? { name, site: undefined };
  }

  /** The handlers that wait for this very input. */
  waitingFor(input: ExactInput): readonly Route[] | undefined {
    return this.#byInput.get(input);
  }

  /** `handler` is its name in events. */
  add(handler: string, { kinds = [], plainText, commands = [] }: WaitsFor): void {
    for (const command of commands)
      if (this.#commands.size < limits.labelValues) this.#commands.set(command, command);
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

  /** The command of this name, if a handler waits for it. */
  command(name: string): string | undefined {
    return this.#all()
      .map((triggers) => triggers.#commands.get(name))
      .find(Boolean);
  }

  #all(): Triggers[] {
    const all = new Set<Triggers>([this]);
    for (const triggers of all) for (const other of triggers.#included) all.add(other);
    return [...all];
  }
}
