import type { Body } from "../body.js";
import type { Call } from "../contract.js";
import { attempt, Refusal } from "../refusal.js";
import { checkCall } from "./calls.js";
import { Edits } from "./edits.js";

/** Says which calls Telegram would refuse. It follows updates and calls, since some rules depend on the past. */
export class StrictMode {
  readonly #edits = new Edits();

  pushed(update: Body): void {
    this.#edits.pushed(update);
  }

  refusalOf({ method, body }: Call): Refusal | undefined {
    const outcome = attempt(() => {
      checkCall(method, body);
      this.#edits.check(method, body);
    });
    return outcome instanceof Refusal ? outcome : undefined;
  }

  succeeded({ method, body }: Call, result: unknown): void {
    this.#edits.succeeded(method, body, result);
  }
}
