import type { PaymentFacts } from "../../telegram/messages.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { shared } from "../../util/shared.js";
import { unwrapped } from "../../util/wrapped-errors.js";
import type { BotState } from "../bot/bot-state.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import { channels } from "../events/channels.js";
import { publish, type Thrown } from "../events/publish.js";
import type { PaymentState } from "../events/types.js";
import { about } from "./about.js";
import { Wait } from "./wait.js";

/** What was last told of each charge. Telegram delivers an update again if its webhook fails. */
const told = shared("charges", () => new LruMap<string, PaymentState>(limits.recentCharges));

/** Sees to it that an update which brings a payment gets its `payment` event. */
export function followPayment(bot: BotState, update: InFlightUpdate): void {
  const { payment } = update.facts;
  if (payment && channels.payment.hasSubscribers) new OpenPayment(bot, update, payment).followUpdate();
}

class OpenPayment extends Wait {
  readonly #payment: PaymentFacts;
  readonly #hasRoom: boolean;
  #hasMessage = false;

  constructor(bot: BotState, update: InFlightUpdate, payment: PaymentFacts) {
    super("payment", bot, update, [update.facts.chatId, update.facts.userId]);
    this.#payment = payment;
    this.#hasRoom = this.open();
  }

  /** A handler may thank the payer first, and then fail. */
  override delivered(): void {
    this.#hasMessage = true;
    if (this.update.ended) this.#tell("confirmed");
  }

  override updateFailed(error: unknown): void {
    this.#tell("failed", { error: unwrapped(error) });
  }

  override updateEnded(): void {
    if (this.#hasMessage || this.update.replies.deliveredAt !== undefined) this.#tell("confirmed");
    else if (this.#hasRoom) this.allow(limits.paymentPatience);
    else this.#tell("unconfirmed");
  }

  protected giveUp(): void {
    this.#tell(this.update.ended ? "unconfirmed" : "failed");
  }

  #tell(state: PaymentState, thrown?: Thrown): void {
    this.close();
    const { bot, update } = this;
    const { chargeId } = this.#payment;
    if (chargeId !== undefined) {
      const key = `${bot.botId ?? bot.bot} ${chargeId}`;
      const before = told.get(key);
      // A bot that knows a charge already does well to say nothing.
      if (before === state || before === "confirmed") return;
      told.set(key, state);
    }
    const interrupted = state === "failed" && thrown === undefined;
    const fields = {
      ...about(update, update.handler),
      state,
      ...this.#payment,
      ...(interrupted && { interrupted }),
    };
    publish("payment", bot, fields, { ...thrown, site: update.site });
  }
}
