import type { LifeEntry, LifeStep, LifeStepOf } from "../entry.js";
import type { EntryFilter, LivingProcess, Readable, Scope } from "../query.js";

export type Start = LifeStepOf<"start">;

/** How many of the latest starts are read, and how many of a run's latest steps. */
export const LATEST = { starts: 1000, steps: 200 };

/** Reads each run's steps once. */
export class Runs {
  readonly history: Readable;
  readonly living: ReadonlyMap<string, LivingProcess>;
  readonly #steps = new Map<string, Promise<LifeEntry[]>>();

  constructor(history: Readable, living: readonly LivingProcess[]) {
    this.history = history;
    this.living = new Map(living.map((one) => [one.instance, one]));
  }

  /** Newest first. */
  async life(filter: Omit<EntryFilter, "kind">, limit: number): Promise<LifeEntry[]> {
    return (await this.history.query("entries", { ...filter, kind: "life", limit })).entries as LifeEntry[];
  }

  async starts(scope: Scope, limit: number): Promise<Start[]> {
    return (await this.life({ ...scope, step: "start" }, limit)) as Start[];
  }

  /** A process may have run for longer than its start is kept. */
  livingStarts(): Start[] {
    return [...this.living.values()].flatMap(({ bots }) => bots.map(({ start }) => start));
  }

  /** Its latest steps, newest first. */
  steps(instance: string, bot?: string): Promise<LifeEntry[]> {
    const key = `${instance} ${bot}`;
    const steps = this.#steps.get(key) ?? this.life({ instance, bot }, LATEST.steps);
    this.#steps.set(key, steps);
    return steps;
  }
}

/** The shutdown after which a bot did not start again. */
export function finalShutdown(steps: readonly LifeEntry[]): LifeStepOf<"shutdown"> | undefined {
  return last(steps, "health")?.state === "stopped" ? last(steps, "shutdown") : undefined;
}

export function last<Step extends LifeStep["step"]>(
  steps: readonly LifeEntry[],
  step: Step,
): LifeStepOf<Step> | undefined {
  return steps.find((entry): entry is LifeStepOf<Step> => entry.step === step);
}

export type Group<Item> = [Item, ...Item[]];

export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Iterable<Group<Item>> {
  const groups = new Map<string, Group<Item>>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups.values();
}
