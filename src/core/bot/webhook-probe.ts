import { safeText } from "../../redaction/thrown.js";
import { inBackground } from "../../util/host/background.js";
import { weakly } from "../../util/host/memory.js";
import { onWorkers } from "../../util/host/runtime.js";
import { startTimer, type Timer, timeoutSignal } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { asString, isObject, read } from "../../util/values.js";
import { publish } from "../events/publish.js";
import type { BotState } from "./bot-state.js";

/** Calls `getWebhookInfo` and resolves to its result. */
export type GetWebhookInfo = (signal: AbortSignal) => PromiseLike<unknown>;

export const DEFAULT_PROBE_INTERVAL = 30_000;
const PROBE_TIMEOUT = 10_000;

/**
 * Publishes `webhook.info` now and then every `interval` ms. It holds `ask` weakly and asks in the
 * background, so it keeps neither bot nor process alive.
 */
export class WebhookProbe {
  readonly #state: BotState;
  readonly #ask: () => GetWebhookInfo | undefined;
  readonly #interval: number;
  #timer: Timer | undefined;

  constructor(state: BotState, ask: GetWebhookInfo, interval: number) {
    this.#state = state;
    this.#ask = weakly(ask);
    this.#interval = interval;
    if (!onWorkers) this.#timer = startTimer(0, () => void this.#repeat());
  }

  /** A Worker's timers die with their request, so there the probe goes along with an update. */
  noteUpdate(): void {
    if (onWorkers && Date.now() - this.#state.probedAt >= this.#interval) void this.#probe();
  }

  stop(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }

  async #repeat(): Promise<void> {
    await this.#probe();
    if (this.#timer && this.#ask()) this.#timer = startTimer(this.#interval, () => void this.#repeat());
  }

  async #probe(): Promise<void> {
    const state = this.#state;
    if (state.method === "polling" || state.health.state === "stopped") return;
    state.probedAt = Date.now();
    try {
      publishInfo(state, await inBackground(() => this.#ask()?.(timeoutSignal(PROBE_TIMEOUT))));
    } catch {
      // The call has had its request event, which tells of the failure.
    }
  }
}

function publishInfo(state: BotState, info: unknown): void {
  if (!isObject(info)) return;
  const date = asCount(read(info, "last_error_date"));
  const message = asString(read(info, "last_error_message"));
  const fields = {
    registered: Boolean(read(info, "url")),
    pendingUpdates: asCount(read(info, "pending_update_count")) ?? 0,
    ...(date ? { lastErrorTime: date * 1000 } : undefined),
    ...(message ? { lastErrorMessage: safeText(message, limits.messageBytes) } : undefined),
  };
  state.reception.probed(fields);
  publish("webhook.info", state, fields);
}

function asCount(value: unknown): number | undefined {
  return typeof value === "number" && Number.isSafeInteger(value) && value >= 0 ? value : undefined;
}
