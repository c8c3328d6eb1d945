import { readUpdate } from "../../telegram/updates.js";
import { AllowedUpdates } from "./allowed-updates.js";

/** One pushed update on its way to the bot. */
export interface Parcel {
  readonly update: { update_id: number };
  /** Its id is not the highest so far, so an offset from before it was sent cannot confirm it. */
  readonly replay: boolean;
  stage: "queued" | "fetched" | "posted" | "accepted" | "refused";
  /** Why it was refused. */
  problem?: string;
  /** How often the webhook has failed on it, and the seconds that Telegram would have paused for that. */
  failures: number;
  age: number;
  /** Whether a poll fetched it, and the bot has not polled since. */
  holdsPoll: boolean;
  /** Called after each change. */
  changed(): void;
}

/** How far past the next update's id an offset may be. Telegram ignores one that is further. */
const OFFSET_SLACK = 10;

export function advance(parcel: Parcel, stage: Parcel["stage"], problem?: string): void {
  parcel.stage = stage;
  parcel.problem = problem;
  parcel.changed();
}

/** The updates that the bot has not yet confirmed, oldest first. */
export class Inbox {
  readonly allowed = new AllowedUpdates();
  #parcels: Parcel[] = [];
  #highestId = -Infinity;

  get pending(): readonly Parcel[] {
    return this.#parcels;
  }

  add(update: Parcel["update"]): Parcel {
    const replay = update.update_id <= this.#highestId;
    if (!replay) this.#highestId = update.update_id;
    const parcel: Parcel = {
      update,
      replay,
      stage: "queued",
      failures: 0,
      age: 0,
      holdsPoll: false,
      changed() {},
    };
    this.#parcels.push(parcel);
    return parcel;
  }

  /** Refuses the queued updates that `allowed_updates` leaves out. */
  dropUnwanted(): void {
    for (const parcel of this.#parcels.filter(({ stage }) => stage === "queued")) {
      const { type } = readUpdate(parcel.update);
      if (type === "other" || this.allowed.includes(type)) continue;
      this.remove(
        [parcel],
        `the bot's allowed_updates does not list "${type}", so Telegram would not send it`,
      );
    }
  }

  /** Forgets what `offset` confirms. A negative one keeps only so many of the newest. */
  confirm(offset: number): void {
    if (offset > this.#highestId + 1 + OFFSET_SLACK) return;
    const passed =
      offset < 0
        ? this.#parcels.slice(0, offset)
        : this.#parcels.filter(({ update, replay, stage }) => {
            return update.update_id < offset && (stage === "fetched" || !replay);
          });
    const skipped = passed.filter(({ stage }) => stage !== "fetched");
    this.remove(passed.filter(({ stage }) => stage === "fetched"));
    this.remove(skipped, `the bot skipped it, by polling with offset ${offset}`);
  }

  /** The next poll's updates. It ends before an id that does not rise, which one offset could not confirm. */
  fetch(limit: number): Parcel["update"][] {
    const batch: Parcel[] = [];
    for (const parcel of this.#parcels) {
      const previous = batch.at(-1)?.update.update_id ?? -Infinity;
      if (batch.length === limit || parcel.update.update_id <= previous) break;
      batch.push(parcel);
    }
    for (const parcel of batch) {
      parcel.holdsPoll = true;
      advance(parcel, "fetched");
    }
    return batch.map(({ update }) => update);
  }

  /** A poll has arrived, whoever answers it. */
  polledAgain(): void {
    for (const parcel of this.#parcels.filter(({ holdsPoll }) => holdsPoll)) {
      parcel.holdsPoll = false;
      parcel.changed();
    }
  }

  /** Takes `parcels` out: as accepted, or as refused because of `problem`. */
  remove(parcels: readonly Parcel[], problem?: string): void {
    const gone = new Set(parcels);
    this.#parcels = this.#parcels.filter((parcel) => !gone.has(parcel));
    for (const parcel of gone) advance(parcel, problem ? "refused" : "accepted", problem);
  }
}
