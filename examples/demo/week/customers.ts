import { type Act, BLOCK, MENU, NO_ADDRESS, ORDER, PAY, START, STATUS } from "./acts.js";
import type { Random } from "./update.js";

const HABITS = [MENU, MENU, MENU, ORDER, ORDER, ORDER, STATUS, STATUS, STATUS, PAY];

/** The shop's crowd. People come, return, and now and then block the bot, above all after a failed order. */
export class Customers {
  readonly #random: Random;
  /** The latest to come is last. */
  readonly #present: number[] = [];
  #lastId = 700_000_200;
  #leaving: number | undefined;

  constructor(random: Random) {
    this.#random = random;
  }

  /** Who writes next, and what. `failing` is the share of orders that throw. */
  next(failing: number): [userId: number, act: Act] {
    const [random, present, leaving] = [this.#random, this.#present, this.#leaving];
    if (leaving !== undefined) {
      this.#leaving = undefined;
      present.splice(present.indexOf(leaving), 1);
      return [leaving, BLOCK];
    }
    if (present.length < 5 || random() < 0.08) {
      present.push(++this.#lastId);
      return [this.#lastId, START];
    }
    // Newcomers are the keenest.
    const userId = present.at(-1 - Math.floor(random() ** 3 * present.length)) as number;
    const act = HABITS[Math.floor(random() * HABITS.length)] as Act;
    const fails = act === ORDER && random() < failing;
    if (random() < (fails ? 0.08 : 0.002)) this.#leaving = userId;
    return [userId, fails ? { ...act, error: NO_ADDRESS } : act];
  }
}
