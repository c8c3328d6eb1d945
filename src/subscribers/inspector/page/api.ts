import { useEffect, useState } from "preact/hooks";
import type { Api } from "../protocol.js";
import { type Params, queryOf, scopeParams } from "./route.js";
import { useRemembered } from "./storage.js";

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
const TIMEOUT = 8000;

/** Asks every second while the page is in sight. When `paused`, it stops at the first answer. */
export function useApi<Name extends keyof Api>(
  name: Name,
  params: Params = {},
  paused = false,
): Answer<Api[Name]> {
  const [answer, setAnswer] = useState<Answer<Api[Name]> & { token?: string; query?: string }>({});
  const query = queryOf({ ...scopeParams(), ...params, api: name });
  const token = useRemembered("token");

  useEffect(() => {
    let isWanted = true;
    let timer: number | undefined;
    async function ask(isFirst = false): Promise<void> {
      if (isFirst || !document.hidden) {
        const next = await request<Api[Name]>(query, token);
        if (!isWanted) return;
        setAnswer((last) => {
          const keepsData = next.problem === "offline" && last.token === token;
          return { ...(keepsData && last), ...next, token, query };
        });
        if (paused && !next.problem) return;
      }
      timer = window.setTimeout(() => void ask(), INTERVAL);
    }
    void ask(true);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [query, paused, token]);

  if (answer.token !== token) return { problem: answer.problem, isPending: true };
  return { ...answer, isPending: answer.query !== query };
}

async function request<Data>(query: string, token: string): Promise<Answer<Data>> {
  if (!/^[!-~]+$/.test(token)) return { problem: "denied" };
  try {
    const response = await fetch(`?${query}`, {
      headers: { "x-gramscope-token": token },
      signal: AbortSignal.timeout(TIMEOUT),
    });
    if (response.status === 401) return { problem: "denied" };
    return response.ok ? { data: await response.json() } : { problem: "offline" };
  } catch {
    return { problem: "offline" };
  }
}
