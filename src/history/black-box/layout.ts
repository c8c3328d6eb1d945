import type { UpdateOutcome, UpdatesMethod } from "../../core/public.js";
import type { PaymentFacts } from "../../telegram/messages.js";
import type { AboutUpdate, LifeStepOf, Stamp } from "../entry.js";
import type { BotLife } from "../query.js";

// What stands where in a box. It imports no code, so that any thread can read a box.
//
// A box is a text file of records at fixed places. Each is one line, `<checksum> <JSON>`, and takes one positioned
// write. A line that is empty holds nothing, and one whose checksum is wrong is torn.

export const BOX_VERSION = 1;

/** Milliseconds between two pulses, and between two looks of the watch. */
export const BEAT = 500;

/** Written once. */
export interface ProcessRecord {
  readonly version: number;
  readonly instance: string;
  readonly started: number;
  readonly pid: number;
  readonly host: string;
  /** The box's own inode, which a copy does not have. */
  readonly inode: string;
  /** On Linux: which boot, which numbering of processes, and when in that boot this one began. */
  readonly kernel?: { readonly boot: string; readonly pids: string; readonly birth: string } | undefined;
  /** The file with its cgroup's `oom_kill` count, and the count at its start. */
  readonly oom?: { readonly file: string; readonly kills: number } | undefined;
}

/** Written by the bot's thread at each beat, so it stops when that does. */
export interface PulseRecord {
  readonly time: number;
  readonly rss: number;
  readonly heapUsed: number;
  readonly heapLimit: number;
  /** Updates in progress that have no slot. */
  readonly unlisted: number;
  /** The process has exited, and could not tell the store. */
  readonly exit?: Pick<LifeStepOf<"exit">, "code" | "crashed"> | undefined;
}

/** Written by another thread at each beat, also while the bot's stands still. */
export interface WatchRecord {
  readonly time: number;
  readonly rss: number;
  /** Milliseconds that it has seen the pulse stand still. */
  readonly stillFor: number;
  readonly oomKills?: number | undefined;
  /** The last such count that the process lived well past. */
  readonly outlivedKills?: number | undefined;
}

/** A bot of a process, as it is now. */
export interface BotRecord extends BotLife {
  /** The script has run this bot before, and has not made it yet. */
  readonly expected?: true | undefined;
}

/** Written as an update begins. */
export interface UpdateRecord extends Omit<Stamp, "instance">, AboutUpdate {
  readonly type: string;
  readonly framework: string;
  readonly via: UpdatesMethod;
  readonly chatType?: string | undefined;
  readonly duplicate: boolean;
  /** The payment that it brings, with an id for the entry that tells of it if the process dies first. */
  readonly paid?: (PaymentFacts & { readonly id: string }) | undefined;
}

/** Written as it enters a step, and as it ends. One with another `id` is left from the slot's last update. */
export interface StepRecord {
  readonly id: string;
  /** Milliseconds since the update began. */
  readonly at: number;
  readonly kind?: "handler" | "middleware" | undefined;
  readonly name?: string | undefined;
  readonly outcome?: UpdateOutcome | undefined;
}

export interface Place {
  readonly at: number;
  readonly room: number;
}

export const BOT_SLOTS = 5;
const BOTS_AT = 2048;
const BOT_ROOM = 1024;
const UPDATES_AT = BOTS_AT + BOT_SLOTS * BOT_ROOM;
const UPDATE_ROOM = 512;
const STEP_ROOM = 256;
export const SLOT_BYTES = UPDATE_ROOM + STEP_ROOM;

export const places = {
  process: { at: 0, room: 1536 },
  pulse: { at: 1536, room: 256 },
  watch: { at: 1792, room: 256 },
  bot: (slot: number): Place => ({ at: BOTS_AT + slot * BOT_ROOM, room: BOT_ROOM }),
  update: (slot: number): Place => ({ at: UPDATES_AT + slot * SLOT_BYTES, room: UPDATE_ROOM }),
  step: (slot: number): Place => ({ at: UPDATES_AT + slot * SLOT_BYTES + UPDATE_ROOM, room: STEP_ROOM }),
} as const;

/** The size of a box with room for so many updates. */
export function boxBytes(slots: number): number {
  return UPDATES_AT + slots * SLOT_BYTES;
}

export function blank(bytes: number): string {
  return "\n".repeat(bytes);
}

/** The line to write, unless it is too long for its place. */
export function encode(record: object, { room }: Place): string | undefined {
  const json = JSON.stringify(record);
  const line = `${checksum(json)} ${json}\n`;
  return line.length * 3 <= room || Buffer.byteLength(line) <= room ? line : undefined;
}

export const TORN = Symbol("torn");

export function decode<Record>(box: Buffer, { at, room }: Place): Record | typeof TORN | undefined {
  const [line = ""] = box.toString("utf8", at, at + room).split("\n", 1);
  if (line === "") return undefined;
  const json = line.slice(line.indexOf(" ") + 1);
  return line === `${checksum(json)} ${json}` ? JSON.parse(json) : TORN;
}

/** FNV-1a. */
function checksum(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash >>> 2;
}

export interface BoxedUpdate {
  readonly update: UpdateRecord;
  readonly step: StepRecord | undefined;
}

export interface BoxContents {
  readonly process: ProcessRecord;
  readonly pulse: PulseRecord | undefined;
  readonly watch: WatchRecord | undefined;
  readonly bots: readonly BotRecord[];
  /** The one that was last to begin a step comes first. Those whose step has an `outcome` have ended. */
  readonly updates: readonly BoxedUpdate[];
  readonly torn: boolean;
}

/** What the bytes of a box say. Nothing, if it is no box or one of another version. */
export function parseBox(box: Buffer): BoxContents | undefined {
  let torn = false;
  const read = <Record>(place: Place): Record | undefined => {
    const record = decode<Record>(box, place);
    torn ||= record === TORN;
    return record === TORN ? undefined : record;
  };
  const process = read<ProcessRecord>(places.process);
  if (process?.version !== BOX_VERSION) return undefined;
  const bots = Array.from({ length: BOT_SLOTS }, (_, slot) => read<BotRecord>(places.bot(slot)) ?? []).flat();
  const updates: BoxedUpdate[] = [];
  for (let slot = 0; boxBytes(slot) < box.length; slot++) {
    const update = read<UpdateRecord>(places.update(slot));
    const step = read<StepRecord>(places.step(slot));
    if (update) updates.push({ update, step: step?.id === update.id ? step : undefined });
  }
  updates.sort((a, b) => lastMove(b) - lastMove(a) || (a.update.id < b.update.id ? 1 : -1));
  return { process, pulse: read(places.pulse), watch: read(places.watch), bots, updates, torn };
}

/** When an update last began a step, or ended. */
export function lastMove({ update, step }: BoxedUpdate): number {
  return update.time + (step?.at ?? 0);
}

/** When the process last wrote anything. */
export function lastSign({ process, pulse, watch, bots, updates }: BoxContents): number {
  const times = [...bots.map(({ start }) => start.time), ...updates.map(lastMove)];
  return Math.ceil(Math.max(process.started, pulse?.time ?? 0, watch?.time ?? 0, ...times));
}
