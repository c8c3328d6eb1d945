import type { ErrorRecord, FailureEntry, WarningEntry } from "../../history/entry.js";
import type { ErrorGroup } from "../../history/error-groups.js";
import { GroupIds, gistOf } from "../../history/error-key.js";
import type { GroupChange } from "../../history/store.js";
import type { Agenda, Alarm } from "../../util/host/agenda.js";
import { limits } from "../../util/limits.js";
import * as describe from "./describe.js";
import { inRelease } from "./describe-history.js";
import { KnownErrors, type Sighting } from "./known-errors.js";
import type { Memory } from "./memory.js";
import type { Notice } from "./notice.js";
import type { NotifyChatOptions } from "./options.js";
import type { Letter, Posting } from "./outbox.js";
import type { Post } from "./post.js";
import { FORGET_AFTER, Repeats } from "./repeats.js";

const HOUR = 3_600_000;
/** Milliseconds that a failure waits for the history to put it in its group. */
const SORTED_WITHIN = 3000;
/** Warnings that tell of an incident, each with how long it must stay away to be news. Any other is about the code. */
const INCIDENTS = new Map([
  ["memory_low", FORGET_AFTER],
  ["reply_loop", FORGET_AFTER],
  ["webhook_lost", HOUR],
  ["webhook_rejected", HOUR],
]);

/** Tells of each failure and warning once, and of its repeats as a count. */
export class Faults {
  /** What this process has told. It is all that is known where the history has no answer. */
  readonly repeats: Repeats;
  /** The last notice of an unhandled error, on which the process may yet exit. */
  lastUnhandled: Letter | undefined;
  readonly #post: Post;
  readonly #memory: Memory;
  readonly #known: KnownErrors;
  readonly #groupIds = new GroupIds(limits.notifiedFaults);
  readonly #includeIds: boolean;
  readonly #ignored: ReadonlySet<string | undefined>;
  readonly #unsorted: Sighting[] = [];
  readonly #patience: Alarm;
  #updates = 0;

  /** `calendar` goes by the wall clock, which processes share. */
  constructor(options: NotifyChatOptions, post: Post, memory: Memory, agenda: Agenda, calendar: Agenda) {
    this.#post = post;
    this.#memory = memory;
    this.repeats = new Repeats(agenda);
    this.#known = new KnownErrors(post, memory, calendar);
    this.#includeIds = options.includeIds ?? true;
    this.#ignored = new Set(options.ignore);
    this.#patience = agenda.alarm(() => this.settle());
  }

  countUpdate(): void {
    this.#updates++;
  }

  failed(entry: FailureEntry): void {
    const sighting = { entry, updates: this.#updates };
    if (!this.#memory.history?.hears(entry.bot)) return void this.#tell(sighting, undefined);
    const waiting = this.#unsorted.push(sighting);
    if (waiting === 1) this.#patience.set(performance.now() + SORTED_WITHIN);
    else if (waiting >= limits.unsortedFailures) this.settle();
  }

  /** The history has put a failure in its group. */
  sorted({ failure, after }: GroupChange): void {
    const index = this.#unsorted.findIndex(
      ({ entry: { error, updateId } }) =>
        updateId === failure.updateId &&
        error.key.place === failure.error.key.place &&
        error.key.message === failure.error.key.message,
    );
    if (index === -1) return;
    const [sighting] = this.#unsorted.splice(index, 1) as [Sighting];
    if (this.#unsorted.length === 0) this.#patience.cancel();
    this.#tell(sighting, after);
  }

  /** Decides on the failures that still wait for the history. It blocks. */
  settle(): void {
    this.#patience.cancel();
    const byGroup = new Map<string, Sighting[]>();
    for (const sighting of this.#unsorted.splice(0)) {
      const id = this.idOf(sighting.entry.error);
      byGroup.set(id, [...(byGroup.get(id) ?? []), sighting]);
    }
    for (const [id, sightings] of byGroup) {
      const group = this.#memory.group(id);
      // The group has them all by now, and each is told with the count as it was then.
      for (const [index, sighting] of sightings.entries())
        this.#tell(
          sighting,
          group && { ...group, count: Math.max(1, group.count - sightings.length + index + 1) },
        );
    }
  }

  warned(entry: WarningEntry): void {
    const { bot, code, handler, message } = entry;
    if (this.#ignored.has(code) || this.#ignored.has(handler)) return;
    // Some warnings come again with new figures. Those in quotes are part of a name, such as "step:3".
    const id = [bot, code, message.replace(/("[^"]*")|\d+/g, "$1")].join("\n");
    if (this.repeats.count(id, undefined, INCIDENTS.get(code))) return;
    const quiet = INCIDENTS.get(code) ?? Infinity;
    const key = `warning ${bot} ${code} ${handler ?? ""}`;
    const rings = this.#memory.isNews(key, quiet);
    const wordsKey = `${key} ${gistOf(message).slice(0, 200)}`;
    if (!this.#memory.isNews(wordsKey, quiet)) return;
    const notice = describe.warning(rings ? entry : { ...entry, level: "info" });
    if (code === "memory_low") {
      // The process may have only moments left.
      this.#post.insist(bot, notice, { first: true, gather: 0 });
      void this.#post.outbox.flush(limits.exitDelay);
    } else if (!this.tellNews(bot, id, notice)) {
      this.#memory.takeBack(wordsKey);
      if (rings) this.#memory.takeBack(key);
    }
  }

  /** Posts a notice, and counts its repeats from then on. */
  tellNews(bot: string, id: string, notice: Notice, posting?: Posting): Letter | undefined {
    const letter = this.#post.send(bot, notice, posting);
    // One that was left out stays unknown, so that it is told when it comes again.
    if (letter)
      this.repeats.add(id, (...counted) => this.#post.send(bot, describe.repeats(notice, ...counted)));
    return letter;
  }

  idOf(error: ErrorRecord): string {
    return this.#groupIds.of(error.key);
  }

  /** What leads from a notice to the rest of its error. Only the history's commands take an id. */
  pointers(id: string, group: ErrorGroup | undefined): Pick<Notice, "group" | "link" | "past"> {
    const past = group && `${group.count === 1 ? "new" : ""}${inRelease(group.lastRelease)}`.trim();
    return { group: group?.id, past, link: this.#post.link(`errors/${id}`) };
  }

  #tell(sighting: Sighting, group: ErrorGroup | undefined): void {
    const { entry } = sighting;
    const { bot, step, error, source } = entry;
    const id = group?.id ?? this.idOf(error);
    const names = [id, step, error.errorType, error.code];
    if (group?.state === "muted" || names.some((name) => this.#ignored.has(name))) return;
    const describeIt = (): Notice => ({
      ...describe.failure(entry, this.#includeIds),
      ...this.pointers(id, group),
    });
    // The process may yet exit on an unhandled error, so that notice waits to see.
    const gather = source === "error.unhandled" ? limits.crashWithin : undefined;
    let letter: Letter | undefined;
    if (group && this.#memory.history) {
      const news = this.#known.sort(sighting, group, describeIt());
      letter = news && this.#post.send(bot, news, { gather });
      if (news && !news.silent && !letter) this.#known.leftOut(entry, group);
    } else if (!this.repeats.count(id, step)) {
      letter = this.tellNews(bot, id, describeIt(), { gather });
    }
    if (gather && letter) this.lastUnhandled = letter;
  }
}
