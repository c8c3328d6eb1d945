import cluster from "node:cluster";
import { type BotIdentity, bots } from "../../core/public.js";
import { Box } from "../../history/black-box/box.js";
import { BEAT, BOT_SLOTS, type BotRecord } from "../../history/black-box/layout.js";
import type { Progress } from "../../history/black-box/progress.js";
import { Recovery } from "../../history/black-box/recovery.js";
import type { Death } from "../../history/black-box/remains.js";
import { startOf } from "../../history/collect/process.js";
import type { LifeEntry, LifeStepOf } from "../../history/entry.js";
import type { Folder } from "../../history/folder.js";
import type { Recorder } from "../../history/recorder.js";
import { thisInstance } from "../../history/stamp.js";
import { hasBoxes } from "../../history/stores/sqlite/folder.js";
import { crash } from "../../util/host/crash.js";
import { startTimer, type Timer } from "../../util/host/timers.js";
import { rememberScript } from "./known-scripts.js";

export type Exit = Pick<LifeStepOf<"exit">, "code" | "crashed">;

export interface KeeperOptions {
  readonly path: string;
  readonly store: Folder;
  readonly recorder: Recorder;
  readonly progress: Progress;
  hears(bot: string): boolean;
  onDeath(death: Death): void;
  /** The folder has been deleted, and is begun again. */
  onDeleted(): void;
  onError(error: unknown): void;
}

/** Beats between two looks for dead siblings. There is one at each of the first few, for a restarted container. */
const SWEEP_EVERY = 10;

/** Keeps this process's black box up to date, and recovers those of the dead. Nothing here throws. */
export class Keeper {
  readonly #options: KeeperOptions;
  readonly #recovery: Recovery;
  /** The bots that the script ran last time, until it has made one. */
  #expected: LifeStepOf<"start">[] = [];
  /** The first few that it has made. */
  readonly #boxed: LifeStepOf<"start">[] = [];
  #box: Box | undefined;
  #timer: Timer | undefined;
  #beats = 0;
  #lastBeat = Date.now();

  constructor(options: KeeperOptions) {
    this.#options = options;
    this.#recovery = new Recovery(options.path, thisInstance(), options.store, options.onDeath);
  }

  get boxFile(): string | undefined {
    return this.#box?.file;
  }

  start(expected: readonly BotIdentity[]): void {
    const { path, store, progress, onError } = this.#options;
    this.#expected = expected.map(startOf);
    if (expected.length > 0) crash.expectsBot = true;
    this.#attempt(() => {
      this.#box = new Box(path, thisInstance(), onError);
      progress.writeTo(this.#box);
      this.#box.writePulse({ unlisted: 0 });
      this.#writeBots();
      this.#timer = startTimer(BEAT, () => this.#beat());
    });
    this.#attempt(() => void store.open());
    if (this.#box) this.#recovery.atStart().catch(onError);
  }

  note(entry: LifeEntry): void {
    if (entry.step === "crash") this.#blameExpected();
    if (entry.step === "start" && this.#boxed.length < BOT_SLOTS) {
      this.#expected = [];
      this.#boxed.push(entry);
      this.#attempt(() => rememberScript(this.#options.path, this.#boxed as BotIdentity[]));
    }
    if (this.#boxed.some(({ bot }) => bot === entry.bot)) this.#writeBots();
  }

  /** Records the end. `store` must write all that waits, and tell whether it could. */
  finish(exit: Exit, store: () => boolean): void {
    this.#timer?.cancel();
    if (exit.code) this.#blameExpected();
    this.#options.recorder.life.exit(exit);
    // The box stays for the next process, unless the store has all that it says.
    if (store() || exit.code === undefined) this.#box?.remove();
    else this.#box?.writePulse({ unlisted: 0, exit });
  }

  /** A script that fails before it has made its bots has failed them. */
  #blameExpected(): void {
    for (const start of this.#expected.splice(0)) this.#options.recorder.life.begin(start);
  }

  #beat(): void {
    const { progress, onError } = this.#options;
    // After a sleep, the siblings have been silent too.
    const hasSlept = Date.now() - this.#lastBeat > 4 * BEAT;
    this.#lastBeat = Date.now();
    this.#timer = startTimer(BEAT, () => this.#beat());
    this.#attempt(() => {
      this.#box?.writePulse({ unlisted: progress.pulse() });
      this.#restore();
      if (this.#expected.length > 0) this.#lookForBots();
      const isDue = ++this.#beats < SWEEP_EVERY || this.#beats % SWEEP_EVERY === 0;
      if (isDue && !hasSlept) this.#recovery.sweep().catch(onError);
    });
  }

  /** A deployment may clean the folder away. The store makes its own file again as it writes. */
  #restore(): void {
    const { path, store, recorder, onDeleted, onError } = this.#options;
    const wasDeleted = !hasBoxes(path);
    if (!this.#box?.restore()) return;
    store.append({ entries: recorder.life.starts, rollups: [] }).catch(onError);
    if (this.#boxed.length > 0) rememberScript(path, this.#boxed as BotIdentity[]);
    if (wasDeleted) onDeleted();
  }

  #lookForBots(): void {
    const { recorder, hears } = this.#options;
    // A bot behind a webhook may have no event until its first update.
    for (const bot of bots()) if (hears(bot.bot)) recorder.life.meet(bot);
    // A cluster's primary has the script of its workers, and no bot.
    if (Object.keys(cluster.workers ?? {}).length === 0) return;
    this.#expected = [];
    this.#writeBots();
  }

  #writeBots(): void {
    const live = this.#options.recorder.life.bots();
    const waiting = { state: "starting", receiving: false } as const;
    const records: BotRecord[] = [
      ...this.#boxed.map((start) => live.find((one) => one.start === start) ?? { start, ...waiting }),
      ...this.#expected.map((start) => ({ start, ...waiting, expected: true as const })),
    ];
    this.#box?.writeBots(records);
  }

  #attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#options.onError(error);
    }
  }
}
