import { useEffect, useState } from "preact/hooks";
import type { Api } from "../protocol.js";
import { type Params, queryOf } from "./route.js";
import { recall } from "./storage.js";

export type Problem = "offline" | "denied";

interface Answer<Data> {
  /** The last that came. It stays while the bot is away, and while an answer to new parameters is on its way. */
  data?: Data;
  problem?: Problem | undefined;
}

const INTERVAL = 1000;
const TIMEOUT = 8000;

/** Asks every second while the page is in sight. When `paused`, it stops at the first answer. */
export function useApi<Name extends keyof Api>(
  name: Name,
  params: Params = {},
  paused = false,
): Answer<Api[Name]> {
  const [answer, setAnswer] = useState<Answer<Api[Name]>>({});
  const query = queryOf({ ...params, api: name });
  const token = recall("token");

  useEffect(() => {
    let isWanted = true;
    let timer: number | undefined;
    async function ask(isFirst = false): Promise<void> {
      if (isFirst || !document.hidden) {
        const next = await request<Api[Name]>(query);
        if (!isWanted) return;
        setAnswer((last) => ({ ...last, problem: undefined, ...next }));
        if (paused && !next.problem) return;
      }
      timer = setTimeout(() => void ask(), INTERVAL);
    }
    void ask(true);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [query, paused, token]);

  return answer;
}

async function request<Data>(query: string): Promise<Answer<Data>> {
  // Read each time, since another tab may have opened a newer link.
  const token = recall("token");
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
