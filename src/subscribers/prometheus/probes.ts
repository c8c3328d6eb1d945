import type { Health } from "../../core/public.js";

/** With no bot at all, nothing is answering users. */
export function allReady(bots: readonly Health[]): boolean {
  return bots.length > 0 && bots.every(({ state }) => state === "ready");
}

/** A restart takes every bot down, so it is due only when it could help one and would interrupt none. */
export function needsRestart(bots: readonly Health[]): boolean {
  return bots.some(restartCouldHelp) && !bots.some(({ state }) => state === "ready");
}

function restartCouldHelp({ state, cause }: Health): boolean {
  // Nothing will start a stopped bot again, but a new process would have the same token.
  if (state === "stopped") return cause !== "unauthorized";
  // A bot that Telegram refuses goes on trying, and an event loop that answers this probe is free again.
  return state === "stalled" && (cause === "handler" || cause === "network");
}
