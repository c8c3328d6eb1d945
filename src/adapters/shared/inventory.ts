import type { NamedStep, Route, StepNames, Triggers } from "../../core/adapter-api.js";
import { safely } from "../../util/guard.js";
import { neverCallsNext } from "./next-parameter.js";
import { type DeclaredStep, findRoster, type Gate, Roster, rosterRevision } from "./roster.js";
import { UniqueNames } from "./unique-names.js";

/** Where in a bot's chain a step stands. */
interface Position {
  readonly scope: string | undefined;
  /** The outermost comes first. */
  readonly gates: readonly Gate[];
}

type Placed = Position & { readonly step: DeclaredStep };

/** Everything that is installed on one bot. It names the steps, and tells the checks what they wait for. */
export class Inventory implements StepNames {
  readonly #root: Roster;
  readonly #triggers: Triggers;
  #names = new UniqueNames();
  #revision: number | undefined;
  #serving = false;

  constructor(root: Roster, triggers: Triggers) {
    this.#root = root;
    this.#triggers = triggers;
  }

  /** Takes in what has been registered since the last call. */
  refresh(): void {
    if (this.#revision !== rosterRevision()) safely(() => this.#read(this.#serving));
  }

  /** An update begins. From the first on, no step changes its name. */
  serve(): void {
    if (this.#serving) {
      this.refresh();
      return;
    }
    this.#serving = true;
    safely(() => this.#read(false));
  }

  nameOf(step: DeclaredStep, scope: string | undefined): NamedStep {
    return this.#names.of(step, scope);
  }

  #read(isLate: boolean): void {
    this.#revision = rosterRevision();
    const placed = this.#walk();
    // Before the first update, start afresh, so that names depend on the chain alone.
    if (!isLate) this.#names = new UniqueNames();
    this.#names.assign(placed, isLate);
    // A warning names the first step that waits. So handlers go first, and names from a user's text stay out.
    const tellable = placed.filter(({ step }) => !(isLate && step.safe));
    for (const kind of ["handler", "middleware"]) {
      for (const one of tellable) if (one.step.kind === kind) this.#tellTriggers(one);
    }
    this.#triggers.routes = tellable
      .filter(({ step }) => step.kind === "handler")
      .map((one) => this.#routeOf(one));
  }

  #routeOf({ step, scope, gates }: Placed): Route {
    const { name, site } = this.nameOf(step, scope);
    const isFinal = gates.at(-1)?.isExclusive === true || neverCallsNext(step.subject);
    return { name, site, gates, isInScene: scope !== undefined, isFinal };
  }

  /** The steps in the order of the chain. One that is installed twice is there twice. */
  #walk(): Placed[] {
    const placed: Placed[] = [];
    const entered = new Set<Roster>();
    const visit = (roster: Roster | undefined, outer: Position): void => {
      if (roster === undefined || entered.has(roster)) return;
      entered.add(roster);
      if (roster.state !== "serving") roster.state = this.#serving ? "serving" : "listed";
      const scope = roster.scope ?? outer.scope;
      const gates = roster.gate ? [...outer.gates, roster.gate] : outer.gates;
      for (const member of roster.members) {
        if (member instanceof Roster) visit(member, { scope, gates });
        else placed.push({ step: member, scope, gates });
      }
      for (const [index, step] of (roster.steps?.() ?? []).entries()) {
        visit(findRoster(step), { scope: `${scope}/step:${index}`, gates });
      }
      entered.delete(roster);
    };
    visit(this.#root, { scope: undefined, gates: [] });
    return placed;
  }

  #tellTriggers({ step, scope, gates }: Placed): void {
    if (gates.length === 0) return;
    // Behind `on("message")` there may be only commands, so the innermost gate decides.
    const waitsForText = gates.at(-1)?.plainText === true && !step.container;
    const { name } = this.nameOf(step, scope);
    this.#triggers.add(name, {
      kinds: gates.flatMap(({ kinds }) => kinds ?? []),
      commands: gates.flatMap(({ commands }) => commands ?? []),
      plainText: waitsForText && !gates.some(({ excludesGroups }) => excludesGroups),
    });
  }
}
