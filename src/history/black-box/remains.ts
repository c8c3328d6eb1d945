import type { PaymentFacts } from "../../telegram/messages.js";
import { limits } from "../../util/limits.js";
import { cutShortOf, ownerOf } from "../collect/process.js";
import type { Entry, Evidence, LifeStepOf, Payment, PaymentEntry, Span, UpdateEntry } from "../entry.js";
import type { LivingProcess } from "../query.js";
import { closingId } from "../stamp.js";
import { oomKillsIn } from "./kernel.js";
import { BEAT, type BoxContents, type BoxedUpdate, lastSign } from "./layout.js";
import { isNeighbour, LONGEST_SILENCE } from "./liveness.js";

// What a box says, as entries. Their ids follow from the box, so a store keeps them once however often they come.

/** A pulse that is later than this is more than a late timer. */
const SHORTEST_FREEZE = 4 * BEAT;

/** The end of a process that the store had not heard of. */
export interface Death {
  readonly starts: readonly LifeStepOf<"start">[];
  readonly end: LifeStepOf<"vanished" | "exit">;
  /** Those that it cut short, and those that had just ended. */
  readonly updates: readonly UpdateEntry[];
  /** Those that it cut short with no word. An exit tells of its own. */
  readonly payments: readonly PaymentEntry[];
}

/** Nothing, for a process that never had a bot. */
export function deathIn(box: BoxContents): Death | undefined {
  const { instance } = box.process;
  const starts = box.bots.map(({ start }) => start);
  const updates = updatesIn(box, "interrupted");
  const [first] = [...starts, ...updates];
  if (first === undefined) return undefined;
  const cutShort = updates.filter(({ outcome }) => outcome === "interrupted");
  const time = lastSign(box);
  const common = {
    kind: "life",
    id: closingId(time, instance),
    time,
    bot: ownerOf(starts),
    instance,
    release: first.release,
    updates: cutShort.slice(0, limits.cutShortOfRun).map(cutShortOf),
    // The pulse is up to a beat old, and a burst may have ended since.
    interrupted: cutShort.length && cutShort.length + (box.pulse?.unlisted ?? 0),
  } as const;
  const exit = box.pulse?.exit;
  const end = exit
    ? ({ ...common, step: "exit", ...exit } as const)
    : ({ ...common, step: "vanished", ...evidenceIn(box) } as const);
  return { starts, end, updates, payments: exit ? [] : paymentsIn(box) };
}

export function entriesOf({ starts, updates, payments, end }: Death): Entry[] {
  return [...starts, ...updates, ...payments, end];
}

export function livingIn(box: BoxContents): LivingProcess {
  const { memory, frozenFor } = evidenceIn(box);
  // Both threads are silent when the whole process is stopped.
  const silence = Date.now() - lastSign(box);
  return {
    instance: box.process.instance,
    bots: box.bots.filter(({ expected }) => !expected),
    memory,
    frozenFor: silence >= LONGEST_SILENCE ? silence + (frozenFor ?? 0) : frozenFor,
  };
}

/** Its updates. Those that have not ended get `outcome`. */
export function updatesIn(box: BoxContents, outcome: "running" | "interrupted"): UpdateEntry[] {
  const now = outcome === "running" ? Date.now() : lastSign(box);
  return box.updates.map(({ update: { paid, ...update }, step }) => ({
    kind: "update",
    ...update,
    messageKind: paid && "successful_payment",
    payment: paid && (step?.outcome ?? outcome) === "interrupted" ? failed(paid) : undefined,
    instance: box.process.instance,
    outcome: step?.outcome ?? outcome,
    duration: step?.outcome ? step.at : Math.max(0, now - update.time),
    handler: step?.kind === "handler" ? step.name : undefined,
    spans: openSpans(step),
    omitted: 0,
    calls: 0,
    failedCalls: 0,
    errors: [],
    fromBox: true,
  }));
}

function paymentsIn(box: BoxContents): PaymentEntry[] {
  return box.updates.flatMap(({ update, step }) => {
    const { paid, time, bot, release, updateId, type, chatId, userId } = update;
    if (paid === undefined || step?.outcome) return [];
    return {
      kind: "payment",
      ...{ id: paid.id, time, bot, release, instance: box.process.instance },
      ...{ updateId, type, chatId, userId },
      ...failed(paid),
      handler: step?.kind === "handler" ? step.name : undefined,
      interrupted: true,
      update: update.id,
    };
  });
}

function failed({ currency, amount, chargeId, renewal }: PaymentFacts): Payment {
  return { state: "failed", currency, amount, chargeId, renewal };
}

function openSpans(step: BoxedUpdate["step"]): Span[] {
  if (!step?.kind || step.name === undefined || step.outcome) return [];
  return [{ id: 1, kind: step.kind, name: step.name, offset: step.at }];
}

function evidenceIn({ process, pulse, watch, torn }: BoxContents): Evidence {
  const isWatchLater = watch !== undefined && watch.time > (pulse?.time ?? 0);
  // The kill itself is counted after the last write.
  const kills = (process.oom && isNeighbour(process) ? oomKillsIn(process.oom.file) : undefined) ?? 0;
  const earlierKills = watch?.outlivedKills ?? process.oom?.kills ?? 0;
  return {
    memory: pulse && {
      rss: (isWatchLater ? watch : pulse).rss,
      heapUsed: pulse.heapUsed,
      heapLimit: pulse.heapLimit,
    },
    frozenFor: isWatchLater && watch.stillFor >= SHORTEST_FREEZE ? watch.stillFor : undefined,
    oomKills: process.oom && Math.max(0, Math.max(kills, watch?.oomKills ?? 0) - earlierKills),
    torn: torn || undefined,
  };
}
