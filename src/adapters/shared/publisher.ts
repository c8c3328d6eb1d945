import {
  type ApiCall,
  BotPublisher,
  type Run,
  type UpdateRef,
  type UpdateState,
} from "../../core/adapter-api.js";
import { guardedCall, onRollBack, safely } from "../../util/guard.js";
import { Inventory } from "./inventory.js";
import { rosterOf } from "./roster.js";
import { noteRegistered } from "./webhook-refusals.js";

type Options = ConstructorParameters<typeof BotPublisher>[0];

/** A publisher whose requests go out whatever befalls it, and which knows what is installed on its bot. */
export class AdapterPublisher extends BotPublisher {
  readonly #inventory: Inventory;

  /** `composer` is what the bot's handlers are registered on. */
  constructor(composer: object, options: Options) {
    super(options);
    this.#inventory = new Inventory(rosterOf(composer), this.triggers);
    this.names = this.#inventory;
    onRollBack(() => this.discard());
  }

  override start(...args: Parameters<BotPublisher["start"]>): Run {
    const run = super.start(...args);
    const poll = run.poll.bind(run);
    run.poll = (call, send) => this.#attempt(send, (tracked) => poll(call, tracked));
    return run;
  }

  override request<T>(call: ApiCall, send: () => T, own?: UpdateRef): T {
    if (call.method === "setWebhook") safely(() => noteRegistered(this, call.payload));
    return this.#attempt(send, (tracked) => super.request(call, tracked, own));
  }

  override runUpdate<T>(
    update: unknown,
    work: (update: UpdateState) => T,
    options?: Parameters<BotPublisher["runUpdate"]>[2],
  ): T {
    this.#inventory.serve();
    return super.runUpdate(update, work, options);
  }

  #attempt<T>(send: () => T, publish: (send: () => T) => T): T {
    // The checks compare a poll or a `setWebhook` with what the handlers wait for.
    this.#inventory.refresh();
    return guardedCall(send, publish);
  }
}
