import { safeText } from "../../redaction/thrown.js";
import { weakly } from "../../util/host/memory.js";
import { startTimer } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { asString, isObject, read } from "../../util/values.js";
import { publish } from "../events/publish.js";
import type { BotState } from "./bot-state.js";

/** Calls `getWebhookInfo` and resolves to its result. */
export type GetWebhookInfo = (signal: AbortSignal) => PromiseLike<unknown>;

export const DEFAULT_PROBE_INTERVAL = 30_000;
const PROBE_TIMEOUT = 10_000;

/**
 * Publishes `webhook.info` now and then every `interval` ms, until the returned function is called.
 * `ask` is held weakly and the timer is unreferenced, so the probe keeps neither bot nor process alive.
 */
export function probeWebhook(state: BotState, ask: GetWebhookInfo, interval: number): () => void {
  return probeWhileAlive(state, weakly(ask), interval);
}

function probeWhileAlive(
  state: BotState,
  ask: () => GetWebhookInfo | undefined,
  interval: number,
): () => void {
  let cancelled = false;
  let timer = startTimer(0, probe);

  async function probe(): Promise<void> {
    const getWebhookInfo = ask();
    if (getWebhookInfo === undefined) return;
    if (state.method !== "polling" && state.health.state !== "stopped") {
      try {
        publishInfo(state, await getWebhookInfo(AbortSignal.timeout(PROBE_TIMEOUT)));
      } catch {
        // The call has had its request event, which tells of the failure.
      }
    }
    if (!cancelled) timer = startTimer(interval, probe);
  }

  return () => {
    cancelled = true;
    timer.cancel();
  };
}

function publishInfo(state: BotState, info: unknown): void {
  if (!isObject(info)) return;
  const date = asCount(read(info, "last_error_date"));
  const message = asString(read(info, "last_error_message"));
  publish("webhook.info", state, {
    registered: Boolean(read(info, "url")),
    pendingUpdates: asCount(read(info, "pending_update_count")) ?? 0,
    ...(date ? { lastErrorTime: date * 1000 } : undefined),
    ...(message ? { lastErrorMessage: safeText(message, limits.messageBytes) } : undefined),
  });
}

function asCount(value: unknown): number | undefined {
  return typeof value === "number" && Number.isSafeInteger(value) && value >= 0 ? value : undefined;
}
