import type { BaseEvent, Subscriber, WarningEvent } from "../../core/public.js";
import { safeText } from "../../redaction/thrown.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { cutBytes } from "../../util/text.js";
import type { LifeEntry, LifeStep, LifeStepOf, WarningEntry } from "../entry.js";
import { gistOf } from "../error-key.js";
import { stamp } from "../stamp.js";
import { aboutUpdate, recordAgain } from "./failures.js";

/** Makes an entry of each step in a bot's life. Polls and probes get one only when they tell something new. */
export function collectLife(emit: (entry: LifeEntry) => void): Subscriber {
  const lastPoll = new LruMap<string, string>(limits.rememberedBots);
  const lastProbe = new LruMap<string, string>(limits.rememberedBots);
  const known = new LruMap<string, Pick<LifeStepOf<"health">, "username" | "method">>(limits.rememberedBots);
  /** A start-up step that fails is followed at once by its shutdown. */
  let failedToStart: string | undefined;

  const add = ({ bot }: BaseEvent, step: LifeStep): void =>
    emit({ kind: "life", ...stamp({ bot, time: Date.now() }), ...step });
  const noteFailedStart = ({ bot }: BaseEvent): void => {
    failedToStart = bot;
  };

  return {
    health(event) {
      const { state, cause, networkError, handler, site, updateId, blockedFor } = event;
      if (state === "starting") {
        failedToStart = undefined;
        lastPoll.delete(event.bot);
      }
      add(event, {
        step: "health",
        ...known.get(event.bot),
        state,
        cause,
        networkError,
        handler,
        site,
        updateId,
        blockedFor,
      });
    },
    "bot.init.stop": ({ bot, username }) => known.set(bot, { ...known.get(bot), username }),
    "updates.init.start": ({ bot, method }) => known.set(bot, { ...known.get(bot), method }),
    "receiving.change": (event) =>
      add(event, {
        step: "receiving",
        receiving: event.receiving,
        webhookError: event.webhookError && cutBytes(event.webhookError, limits.headlineBytes),
      }),
    "polling.exception"(event) {
      const message = [event.errorMessage, event.networkError].filter(Boolean).join(" ");
      const gist = gistOf(message);
      if (lastPoll.get(event.bot) === gist) return;
      lastPoll.set(event.bot, gist);
      add(event, { step: "polls", errorMessage: cutBytes(message, limits.headlineBytes) });
    },
    "polling.stop"(event) {
      if (lastPoll.peek(event.bot) === undefined) return;
      lastPoll.delete(event.bot);
      add(event, { step: "polls" });
    },
    "webhook.info"(event) {
      const { registered, pendingUpdates, lastErrorTime } = event;
      const answer = `${registered} ${pendingUpdates} ${lastErrorTime}`;
      if (lastProbe.get(event.bot) === answer) return;
      lastProbe.set(event.bot, answer);
      const lastErrorMessage =
        event.lastErrorMessage && cutBytes(event.lastErrorMessage, limits.headlineBytes);
      add(event, { step: "webhook", registered, pendingUpdates, lastErrorTime, lastErrorMessage });
    },
    "bot.init.exception": noteFailedStart,
    "updates.init.exception": noteFailedStart,
    "bot.shutdown"(event) {
      const { reason } = event;
      const hadStarted = failedToStart !== event.bot;
      failedToStart = undefined;
      add(event, {
        step: "shutdown",
        reason,
        hadStarted,
        error: reason === "stopped" ? undefined : recordAgain(event),
      });
    },
    crash(event) {
      const { handler } = event;
      add(event, { step: "crash", ...aboutUpdate(event), handler, error: recordAgain(event, handler) });
    },
  };
}

export function warningEntry(event: WarningEvent): WarningEntry {
  const code = safeText(event.code, limits.nameLength);
  const message = safeText(event.message, limits.messageBytes);
  const { level, handler, updateId } = event;
  const culprit = { ...(handler !== undefined && { handler }), ...(updateId !== undefined && { updateId }) };
  return { kind: "warning", ...stamp(event), code, level, message, ...culprit };
}
