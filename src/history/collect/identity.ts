import type { Subscriber } from "../../core/public.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { snapshot } from "../content.js";
import type { LifeEntry } from "../entry.js";
import { stamp } from "../stamp.js";

/** Makes an entry of who Telegram says a bot is, whenever that is news. A replay must give the same answer. */
export function collectIdentity(emit: (entry: LifeEntry) => void): Subscriber {
  const known = new LruMap<string, string>(limits.rememberedBots);
  return {
    "request.stop"({ bot, method, ok, result }) {
      const me = ok && method === "getMe" ? snapshot(result) : undefined;
      if (me === undefined || known.get(bot) === me) return;
      known.set(bot, me);
      emit({ kind: "life", ...stamp({ bot, time: Date.now() }), step: "identity", me });
    },
  };
}
