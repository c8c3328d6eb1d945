import { type BotIdentity, bots, releaseOf, type Subscriber } from "../../core/public.js";
import { hostName } from "../../util/host/project.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import type { CutShort, LifeEntry, LifeStepOf, UpdateEntry } from "../entry.js";
import type { BotLife } from "../query.js";
import { stamp } from "../stamp.js";

type Start = LifeStepOf<"start">;

/** The bot of an event that cannot be tied to one. */
const UNKNOWN = "unknown";

/** Makes the entries that begin and end a process's life. */
export class ProcessLife {
  readonly #emit: (entry: LifeEntry) => void;
  readonly #starts = new LruMap<string, Start>(limits.startedBots);
  #cutShort: UpdateEntry[] = [];

  constructor(emit: (entry: LifeEntry) => void) {
    this.#emit = emit;
  }

  /** It must hear an event before the other collectors do. */
  get subscriber(): Subscriber {
    const meet = (event: BotIdentity): void => this.meet(event);
    return {
      health: meet,
      "bot.init.start": meet,
      "updates.init.start": meet,
      "update.start": meet,
      "error.captured": meet,
      "error.unhandled": meet,
      crash: (event) => {
        this.meet(event);
        // A tracker's handler may have let the process live through an earlier one.
        this.#cutShort = [];
      },
    };
  }

  get starts(): Start[] {
    return Array.from(this.#starts, ([, start]) => start);
  }

  /** Records the start of a bot, once. */
  meet(bot: BotIdentity): void {
    if (this.#starts.peek(bot.bot) === undefined && bot.framework !== UNKNOWN) this.begin(startOf(bot));
  }

  begin(start: Start): void {
    this.#starts.set(start.bot, start);
    this.#emit(start);
  }

  /** The bots that have started, as they are now. */
  bots(): BotLife[] {
    return bots().flatMap(({ bot, state, cause, receiving, username, method }) => {
      const start = this.#starts.peek(bot);
      return start ? { start, state, cause, receiving, username, method } : [];
    });
  }

  noteCutShort(update: UpdateEntry): void {
    this.#cutShort.push(update);
  }

  /** Records the exit of a process that has had a bot. */
  exit({ code, crashed }: Pick<LifeStepOf<"exit">, "code" | "crashed">): void {
    const { starts } = this;
    if (starts.length === 0) return;
    const lastMove = ({ time, spans }: UpdateEntry): number => time + (spans.at(-1)?.offset ?? 0);
    const cutShort = this.#cutShort.sort((a, b) => lastMove(b) - lastMove(a));
    this.#emit({
      kind: "life",
      ...stamp({ bot: ownerOf(starts), time: Date.now() }),
      step: "exit",
      code,
      crashed,
      updates: cutShort.slice(0, limits.cutShortOfRun).map(cutShortOf),
      interrupted: cutShort.length,
    });
  }
}

export function startOf({ bot, framework, botId }: BotIdentity): Start {
  return {
    kind: "life",
    ...stamp({ bot, time: Date.now() }),
    step: "start",
    pid: process.pid,
    host: hostName() ?? "",
    releaseKind: releaseOf(bot)?.kind,
    framework,
    botId,
  };
}

/** The bot that the end of a process is filed under. */
export function ownerOf([first, second]: readonly Pick<Start, "bot">[]): string {
  return first && !second ? first.bot : UNKNOWN;
}

export function cutShortOf({ id, bot, updateId, type, chatId, userId, spans }: UpdateEntry): CutShort {
  const isOpenStep = ({ kind, duration }: UpdateEntry["spans"][number]): boolean =>
    duration === undefined && (kind === "handler" || kind === "middleware");
  return { id, bot, updateId, type, chatId, userId, step: spans.findLast(isOpenStep)?.name };
}
