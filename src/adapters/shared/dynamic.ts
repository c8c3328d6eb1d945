import { safely } from "../../util/guard.js";
import { isObject, isThenable } from "../../util/values.js";
import { busyBots, currentLine } from "./naming.js";
import { at, type RegistrationSite, type Wrap } from "./registration.js";
import { currentRoster, install, Roster } from "./roster.js";
import { beforeNextUpdate } from "./start-up.js";

// Middleware that is chosen or made for each update.

interface Arm {
  readonly members: readonly unknown[];
  readonly wrapped: unknown;
}

/**
 * Stands in for the table that `router` picks from. The framework reads it on each update, so it may
 * still change. Only a key from start-up becomes a name; any other is `other`.
 */
export function wrapTable(kind: string, router: unknown, table: unknown, wrap: Wrap): unknown {
  if (!isObject(table)) return table;
  const origin: RegistrationSite = { codeLine: currentLine(router), busy: busyBots() };
  const keysFromCode = new Set<PropertyKey>();
  const arms = new Map<PropertyKey, Arm>();

  const armFor = (key: PropertyKey, source: unknown, filledLate: boolean): unknown => {
    if (source === undefined) return undefined;
    const name = keysFromCode.has(key) ? key : "other";
    const members = Array.isArray(source) ? [source, ...source] : [source];
    let arm = arms.get(name);
    if (arm === undefined || !areSame(arm.members, members)) {
      arm = { members, wrapped: wrap(source, { ...origin, ...at(kind, name), filledLate }) };
      arms.set(name, arm);
    }
    return arm.wrapped;
  };

  // A getter is the bot's code, and runs only when its route is taken.
  const storedAt = (key: PropertyKey): unknown => Object.getOwnPropertyDescriptor(table, key)?.value;
  const roster = currentRoster() ?? new Roster();
  // Now, since the checks look at the triggers in these before the first update.
  for (const arm of Reflect.ownKeys(table).flatMap(storedAt)) install(arm);

  beforeNextUpdate(() => {
    for (const key of Reflect.ownKeys(table)) {
      keysFromCode.add(key);
      roster.collect(() => armFor(key, storedAt(key), false));
    }
  });
  return new Proxy(
    {},
    {
      get(_, key) {
        const source = table[key];
        return safely(() => armFor(key, source, true)) ?? source;
      },
    },
  );
}

function areSame(one: readonly unknown[], other: readonly unknown[]): boolean {
  return one.length === other.length && one.every((member, index) => member === other[index]);
}

/** Stands in for the factory of a `lazy`. What it makes stands at `place`, on the line of the `lazy`. */
export function wrapFactory(factory: unknown, wrap: Wrap, { trigger }: RegistrationSite = {}): unknown {
  if (typeof factory !== "function") return factory;
  // Now, while the registration is on the stack.
  const name = trigger?.name?.();
  const site: RegistrationSite = {
    trigger: trigger && (name === undefined ? trigger : { kind: trigger.kind, name: () => name }),
    codeLine: currentLine(factory),
    busy: busyBots(),
    filledLate: true,
  };
  const wrapMade = (made: unknown): unknown => safely(() => wrap(made, site)) ?? made;
  return (context: object) => {
    const made: unknown = factory(context);
    return isThenable(made) ? Promise.resolve(made).then(wrapMade) : wrapMade(made);
  };
}
