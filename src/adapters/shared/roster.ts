import type { BotIdentity, NamedStep, WaitsFor } from "../../core/adapter-api.js";
import { limits } from "../../util/limits.js";
import { isObject } from "../../util/values.js";
import { busyBots } from "./naming.js";

// Frameworks fold what is registered into closures. Beside each composer we keep a list of what it holds,
// so that a bot can tell all its steps apart, and what they wait for, before any of them has run.

/** A handler or middleware as it was registered. Its `name` may yet turn out to be taken. */
export interface DeclaredStep extends NamedStep {
  /** The function or object that the bot's code gave. */
  readonly subject: object;
  /** Set when it is installed in a fork, which may be long after it was registered. */
  aside?: boolean | undefined;
  /** The folder of the file that the name ends with, if it ends with one. */
  readonly folder?: string | undefined;
  /** Its name for the bots that had an update in flight when it was registered, as `name` may be a user's text. */
  readonly safe?: { readonly name: string; readonly bots: readonly BotIdentity[] } | undefined;
}

/** A trigger or predicate that an update must pass. One that we cannot read has no fields. */
export interface Gate extends WaitsFor {
  /** Whether it keeps out every update from a group. */
  readonly excludesGroups?: boolean;
  /** Whether no later handler gets an update that has passed it, whatever its own handler does. */
  readonly isExclusive?: boolean;
}

let collecting: Roster | undefined;
let revision = 0;

/** What a composer, plugin or scene holds, or what stands behind one trigger. */
export class Roster {
  readonly gate: Gate | undefined;
  readonly members = new Set<DeclaredStep | Roster>();
  /** The scene that begins the names of the handlers in it. */
  scope: string | undefined;
  /** A wizard's steps, which the bot may set at any time. Each is a scope of its own. */
  steps: (() => readonly unknown[]) | undefined;
  /** `listed` once a bot has read it, and `serving` once that bot has had an update. */
  state: "new" | "listed" | "serving" = "new";
  /** The scene that its steps are registered in, where that is known beforehand. It begins the handlers' names. */
  scene: string | undefined;
  #isAside = false;

  constructor(gate?: Gate) {
    this.gate = gate;
  }

  add(member: DeclaredStep | Roster): void {
    if (member === this || this.members.has(member)) return;
    if (this.#isAside) Roster.#setAside(member);
    // Steps that updates register are left out, or the list would grow without bound.
    if (this.state === "serving" && (this.members.size >= limits.labelValues || busyBots().length > 0))
      return;
    this.members.add(member);
    if (this.state !== "new") revision++;
  }

  /** The part of this roster that stands behind a new `gate`. */
  behind(gate: Gate | undefined): Roster {
    if (gate === undefined) return this;
    const inner = new Roster(gate);
    inner.scene = this.scene;
    this.add(inner);
    return inner;
  }

  /** The part of this roster that runs beside the chain, as a fork does. */
  beside(): Roster {
    const inner = new Roster();
    inner.scene = this.scene;
    inner.#isAside = true;
    this.add(inner);
    return inner;
  }

  static #setAside(member: DeclaredStep | Roster): void {
    if (!(member instanceof Roster)) member.aside = true;
    else if (!member.#isAside) {
      member.#isAside = true;
      for (const inner of member.members) Roster.#setAside(inner);
    }
  }

  /** Runs a registration. What it declares or installs joins this roster. */
  collect<T>(work: () => T): T {
    const outer = collecting;
    collecting = this;
    try {
      return work();
    } finally {
      collecting = outer;
    }
  }
}

const rosters = new WeakMap<object, Roster>();

export function rosterOf(owner: object): Roster {
  let roster = rosters.get(owner);
  if (roster === undefined) {
    roster = new Roster();
    rosters.set(owner, roster);
  }
  return roster;
}

export function findRoster(value: unknown): Roster | undefined {
  return isObject(value) ? rosters.get(value) : undefined;
}

/** Notes that installing `chain` installs what `roster` holds. */
export function standsFor<Chain>(chain: Chain, roster: Roster): Chain {
  if (isObject(chain)) rosters.set(chain, roster);
  return chain;
}

/** The roster of the registration in progress. */
export function currentRoster(): Roster | undefined {
  return collecting;
}

/** Adds what `middleware` holds, if anything, to the registration in progress. */
export function install(middleware: unknown): void {
  const roster = findRoster(middleware);
  if (roster) collecting?.add(roster);
}

/** Changes whenever a roster that a bot has read does. */
export function rosterRevision(): number {
  return revision;
}
