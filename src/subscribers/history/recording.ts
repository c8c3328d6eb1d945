import type { MessagePort } from "node:worker_threads";
import {
  type BaseEvent,
  type BotIdentity,
  bots,
  runGuarded,
  type Subscriber,
  subscribe,
  warn,
} from "../../core/public.js";
import { type ActiveHistory, announceHistory } from "../../history/active.js";
import { Progress } from "../../history/black-box/progress.js";
import type { Death } from "../../history/black-box/remains.js";
import { boxFile } from "../../history/black-box/shelf.js";
import { combine } from "../../history/collect.js";
import { type Folder, openFolder } from "../../history/folder.js";
import { Recorder } from "../../history/recorder.js";
import { thisInstance } from "../../history/stamp.js";
import type { GroupChange } from "../../history/store.js";
import { explain } from "../../history/stores/sqlite/trouble.js";
import { errorMessageOf } from "../../redaction/thrown.js";
import { crash } from "../../util/host/crash.js";
import { exitLimit } from "../../util/host/exit-limit.js";
import { limits } from "../../util/limits.js";
import { read } from "../../util/values.js";
import { type Exit, Keeper } from "./keeper.js";
import { botsOfScript } from "./known-scripts.js";
import { whyNotLasting } from "./lasting.js";
import { isWatchedByPm2, wasRestartedByPm2For } from "./watched.js";

export interface Settings {
  readonly path: string;
  readonly maxSize: number;
  readonly maxAge: number;
  readonly includeContent: boolean;
}

const NAME = "history";
const NO_BOT: BotIdentity = { bot: "unknown", framework: "unknown", botId: undefined };

/** One process's writing to one folder, for all subscriptions to it. It touches no disk until it is on. */
export class Recording implements ActiveHistory {
  readonly path: string;
  readonly maxSize: number;
  readonly includeContent: boolean;
  readonly store: Folder;
  readonly recorder: Recorder;
  readonly #progress = new Progress();
  /** Each with the only bot that it is for. */
  readonly #subscriptions = new Set<{ readonly bot: string | undefined }>();
  readonly #groupListeners = new Set<(change: GroupChange) => void>();
  readonly #deathListeners = new Set<(death: Death) => void>();
  readonly #deaths: Death[] = [];
  readonly #undo: (() => void)[];
  #keeper: Keeper | undefined;
  #state: "waiting" | "on" | "over" = "waiting";
  #hasFailed = false;
  #hasMetBot = false;
  #isJoining = false;

  constructor({ path, maxSize, maxAge, includeContent }: Settings, onEnd: () => void) {
    const onError = (error: unknown): void => this.#fail(error);
    this.path = path;
    this.maxSize = maxSize;
    this.includeContent = includeContent;
    this.store = openFolder(path, "record", { maxSize, maxAge, onError, box: boxFile(path, thisInstance()) });
    this.recorder = new Recorder(this.store, {
      includeContent,
      onError,
      onGroupChange: (change) => this.#tell(this.#groupListeners, change),
      onEntry: (entry) => {
        if (entry.kind !== "life") return;
        this.#keeper?.note(entry);
        if (entry.step === "start") this.#noteStart();
      },
    });
    this.#undo = [onEnd, subscribe(this.#subscriber())];
  }

  get reader(): Recorder {
    return this.recorder;
  }

  get hasFailed(): boolean {
    return this.#hasFailed;
  }

  get boxFile(): string | undefined {
    return this.#keeper?.boxFile;
  }

  visitThread(): MessagePort | undefined {
    return this.boxFile === undefined ? undefined : this.store.visitThread();
  }

  /** Returns the function that leaves. The last to leave ends the recording. */
  join(bot: string | undefined): () => void {
    const subscription = { bot };
    this.#subscriptions.add(subscription);
    const running = bots().filter((one) => one.method !== undefined && this.hears(one.bot));
    const expected = running.length > 0 ? [] : botsOfScript(this.path).filter((one) => this.hears(one.bot));
    this.#isJoining = true;
    if (running.length + expected.length > 0) this.#turnOn(expected);
    this.#isJoining = false;
    if (this.#state === "on") for (const one of running) this.recorder.life.meet(one);
    return () => {
      this.#subscriptions.delete(subscription);
      if (this.#subscriptions.size > 0) return;
      this.#end({}, exitLimit());
      for (const step of this.#undo.splice(0)) step();
      this.store.close().catch((error: unknown) => this.#fail(error));
    };
  }

  hears(bot: string): boolean {
    for (const { bot: only = bot } of this.#subscriptions)
      if (only === bot || bot === NO_BOT.bot) return true;
    return false;
  }

  onGroupChange(listener: (change: GroupChange) => void): () => void {
    this.#groupListeners.add(listener);
    return () => void this.#groupListeners.delete(listener);
  }

  onDeath(listener: (death: Death) => void): () => void {
    for (const death of [...this.#deaths]) this.#tell([listener], death);
    this.#deathListeners.add(listener);
    return () => void this.#deathListeners.delete(listener);
  }

  #subscriber(): Subscriber {
    const { recorder } = this;
    const collector = combine(
      recorder.subscriber,
      this.#progress.subscriber((event) => recorder.updates.entryOf(event)),
    );
    const gated = (method: (event: BaseEvent) => void) => (event: BaseEvent) => {
      if (!this.hears(event.bot)) return;
      if (this.#state === "waiting" && bots().length > 0) this.#turnOn([]);
      if (this.#state === "on") method(event);
    };
    return {
      ...Object.fromEntries(
        Object.entries(collector).map(([name, method]) => [name, gated(method as never)]),
      ),
      name: NAME,
      showsWarnings: false,
      flush: () => {
        const stored = this.#state !== "on" || recorder.flush();
        // A promise would hold a crash open, and the exit waits for the store anyway.
        return crash.begun || stored;
      },
      flushSync: (timeout) => {
        const exit = { code: Number(process.exitCode ?? 0), crashed: crash.begun || undefined };
        if (read(process, "_exiting") === true) this.#end(exit, timeout);
        else if (this.#state === "on") this.#writeNow(timeout);
        return true;
      },
    };
  }

  #turnOn(expected: readonly BotIdentity[]): void {
    if (this.#state !== "waiting") return;
    if (isWatchedByPm2(this.path, process.env) || wasRestartedByPm2For(this.path, process.env)) {
      this.#state = "over";
      this.#fail("pm2 watches it, and would restart the bot at each write. Add it to ignore_watch");
      return;
    }
    this.#state = "on";
    const onDeath = (death: Death): void => {
      if (this.#deaths.push(death) > limits.recoveredDeaths) this.#deaths.shift();
      this.#tell(this.#deathListeners, death);
    };
    const { path, store, recorder } = this;
    const onError = (error: unknown): void => this.#fail(error);
    this.#keeper = new Keeper({
      path,
      store,
      recorder,
      progress: this.#progress,
      hears: (bot) => this.hears(bot),
      onDeath,
      onDeleted: () =>
        warnNotLasting(
          `The history in ${path} was deleted while the bot ran, and has begun again. ` +
            "If a deployment cleans that folder, give the history a path outside it.",
        ),
      onError,
    });
    this.#keeper.start(expected);
    this.#undo.push(announceHistory(this, (work) => runGuarded(NAME, "attach", someBot(), work)));
  }

  #noteStart(): void {
    if (this.#hasMetBot) return;
    this.#hasMetBot = true;
    // Not amid the event, which other subscribers have yet to hear.
    queueMicrotask(() =>
      runGuarded(NAME, "attach", someBot(), () => {
        void this.recorder.flush();
        const why = whyNotLasting(this.path, process.env);
        if (why) warnNotLasting(why);
      }),
    );
  }

  #end(exit: Exit, timeout: number): void {
    const wasOn = this.#state === "on";
    this.#state = "over";
    if (!wasOn) return;
    if (exit.code !== undefined) this.recorder.updates.interrupt();
    this.#keeper?.finish(exit, () => this.#writeNow(timeout));
  }

  #writeNow(timeout: number): boolean {
    try {
      return this.store.appendSync(this.recorder.take(), timeout);
    } catch (error) {
      this.#fail(error);
      return false;
    }
  }

  #fail(error: unknown): void {
    if (this.#hasFailed) return;
    this.#hasFailed = true;
    const message = `${errorMessageOf(explain(this.path, error))} The bot runs on.`;
    const tell = (): void => warn(someBot(), "history_failed", message, { printIfUnheard: true });
    // Those who are listed after the history, as the chat often is, have yet to be subscribed.
    if (this.#isJoining) queueMicrotask(tell);
    else tell();
  }

  #tell<News>(listeners: Iterable<(news: News) => void>, news: News): void {
    for (const listener of [...listeners]) runGuarded(NAME, "listener", someBot(), () => listener(news));
  }
}

function warnNotLasting(why: string): void {
  warn(someBot(), "history_not_lasting", why, { level: "info", printIfUnheard: true });
}

/** A warning needs a bot, and this one is about all of them. */
function someBot(): BotIdentity {
  const [first, second] = bots();
  return first && !second ? first : NO_BOT;
}
