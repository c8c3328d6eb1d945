import { useEffect, useState } from "preact/hooks";
import type { Api } from "../protocol.js";
import { type Params, queryOf, scopeParams } from "./route.js";
import { recall, useRemembered } from "./storage.js";

export type Problem = "offline" | "denied";

interface Answer<Data> {
  /**
   * The last that came. It stays while the bot is away, and while an answer to new parameters is on its way.
   * It goes with the token that it was given for.
   */
  data?: Data;
  problem?: Problem | undefined;
  /** The answer to these parameters and this token has not come yet. */
  isPending?: boolean;
}

const INTERVAL = 1000;
/** These add up much, and change slowly. */
const SLOW: Partial<Record<keyof Api, number>> = { error: 3000, user: 3000, releases: 5000, usage: 10_000 };
/** A request that took long is followed by a rest of so many times as long, so that a reader cannot keep the store busy. */
const REST = 3;
const TIMEOUT = 30_000;
/** Its answer tells whether the bot is there. */
const STATUS_TIMEOUT = 8000;
const CHANGE = "gramscope-change";

/** Asks again and again while the page is in sight. When `paused`, it stops at the first answer. */
export function useApi<Name extends keyof Api>(
  name: Name,
  params: Params = {},
  paused = false,
): Answer<Api[Name]> {
  const [answer, setAnswer] = useState<Answer<Api[Name]> & { token?: string; query?: string }>({});
  const query = queryOf({ ...scopeParams(), ...params, api: name });
  const token = useRemembered("token");
  const [changes, setChanges] = useState(0);
  useEffect(() => {
    const count = (): void => setChanges((before) => before + 1);
    addEventListener(CHANGE, count);
    return () => removeEventListener(CHANGE, count);
  }, []);

  useEffect(() => {
    let isWanted = true;
    let timer: number | undefined;
    async function ask(isFirst = false): Promise<void> {
      let rest = INTERVAL;
      if (isFirst || !document.hidden) {
        const began = performance.now();
        const next = await request<Api[Name]>(query, token, name === "status" ? STATUS_TIMEOUT : TIMEOUT);
        if (!isWanted) return;
        setAnswer((last) => {
          const keepsData = next.problem === "offline" && last.token === token;
          return { ...(keepsData && last), ...next, token, query };
        });
        if (paused && !next.problem) return;
        if (name !== "status" && !next.problem)
          rest = Math.max(SLOW[name] ?? INTERVAL, REST * (performance.now() - began));
      }
      timer = window.setTimeout(() => void ask(), rest);
    }
    void ask(true);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [query, paused, token, changes]);

  if (answer.token !== token) return { problem: answer.problem, isPending: true };
  return { ...answer, isPending: answer.query !== query };
}

/** Resolves, mutes or reopens an error, and has the page ask for its data again. It gives the reason if that fails. */
export async function giveVerdict(
  id: string,
  state: "open" | "resolved" | "muted",
): Promise<string | undefined> {
  try {
    const response = await fetch(`?${queryOf({ api: "verdict", id, state })}`, {
      method: "POST",
      headers: { "x-gramscope-token": recall("token") },
      signal: AbortSignal.timeout(TIMEOUT),
    });
    dispatchEvent(new Event(CHANGE));
    return response.ok ? undefined : await response.text();
  } catch {
    return "The inspector does not answer.";
  }
}

async function request<Data>(query: string, token: string, timeout: number): Promise<Answer<Data>> {
  if (!/^[!-~]+$/.test(token)) return { problem: "denied" };
  try {
    const response = await fetch(`?${query}`, {
      headers: { "x-gramscope-token": token },
      signal: AbortSignal.timeout(timeout),
    });
    if (response.status === 401) return { problem: "denied" };
    return response.ok ? { data: await response.json() } : { problem: "offline" };
  } catch {
    return { problem: "offline" };
  }
}
