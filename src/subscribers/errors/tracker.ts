import type { BotIdentity } from "../../core/public.js";
import { shared } from "../../util/shared.js";
import { isObject } from "../../util/values.js";
import { unwrapped } from "../../util/wrapped-errors.js";
import type { Breadcrumb, CulpritEvent, ErrorReport, Facts } from "./report.js";
import { ReportedErrors } from "./reported-errors.js";

/** One tracker's seams. */
export interface Tracker {
  readonly name: string;
  /** Hooks into the client, if it has started. Called often, since it may start or change at any time. */
  guard?(): Guard | undefined;
  /** Runs an update in a scope of its own. */
  isolate?(facts: Facts, work: () => void, source: BotIdentity): void;
  /** Runs `work` outside the scope of any update. */
  leave?(work: () => void): void;
  /** For a client whose own handler exits as the last answer comes, before `send` can settle. */
  hasSentAll?(): boolean;
  /** Settles when the tracker has answered. */
  send(report: ErrorReport): unknown;
}

/** A report on its way through a tracker's client. */
export interface Outgoing {
  readonly report: ErrorReport;
  readonly includeContent: boolean;
}

/** What our hooks in a client know. They see all that it sends, ours or not. */
export class Guard {
  readonly reported = new ReportedErrors();
  /** What the client has got by another route than ours. */
  readonly reportedByClient = new ReportedErrors();
  readonly #outgoing = new WeakMap<object, Outgoing>();
  readonly #taken = new WeakSet<CulpritEvent>();

  /**
   * Answers for a failure, so that the client reports it by no other route. False if another reporter on
   * this client already has, as when the preload and the bot's own code each subscribe one.
   */
  take(event: CulpritEvent): boolean {
    if (this.#taken.has(event)) return false;
    this.#taken.add(event);
    this.reported.add(event.error);
    return true;
  }

  expect(outgoing: Outgoing): void {
    this.#outgoing.set(outgoing.report.error, outgoing);
  }

  /** Notes that `error` is passing through the client. Gives the report that it belongs to, if it is one of ours. */
  outgoing(error: unknown): Outgoing | undefined {
    const ours = isObject(error) ? this.#outgoing.get(error) : undefined;
    if (ours === undefined && error !== undefined) this.reportedByClient.add(unwrapped(error));
    return ours;
  }
}

const guards = shared("trackerGuards", () => new WeakMap<object, Guard>());

/**
 * Installs the hooks once for each client. They stay for its life: most clients cannot remove a hook,
 * and what they have buffered holds the token after we unsubscribe, too.
 */
export function guardOf<Client extends object>(
  client: Client,
  install: (client: Client, guard: Guard) => void,
): Guard {
  let guard = guards.get(client);
  if (guard === undefined) {
    guard = new Guard();
    guards.set(client, guard);
    install(client, guard);
  }
  return guard;
}

/** The breadcrumb that opens an update's scope, in a tracker whose scopes inherit breadcrumbs. */
export const UPDATE_MARK = "Telegram update";

/** Leaves out what a scope inherited, which may be about other users. */
export function sinceUpdateBegan<Crumb extends { message?: string }>(crumbs: readonly Crumb[]): Crumb[] {
  // Without the mark, the update's own breadcrumbs have pushed out all the others.
  const mark = crumbs.findLastIndex((crumb) => crumb.message === UPDATE_MARK);
  return crumbs.slice(Math.max(0, mark));
}

/** A call's fields, apart from its time, which every tracker keeps in a field of its own. */
export function callDetails({ time, ...details }: Breadcrumb): Record<string, unknown> {
  return details;
}
