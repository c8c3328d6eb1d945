import type { Check, CheckedBot } from "../core/adapter-api.js";
import { allowedUpdates } from "../telegram/allowed-updates.js";
import type { UpdateType } from "../telegram/updates.js";
import { describeStep } from "../util/site.js";
import { isObject, read } from "../util/values.js";

/** A handler waits for a kind of update that Telegram will not send. */
export function kindNotRequested(bot: CheckedBot): Check {
  /** Telegram keeps the last list that it was given, so until we see one it is unknown. */
  let allowed: readonly UpdateType[] | undefined;
  const received = new Set<UpdateType>();

  const compare = (learned: readonly UpdateType[] | undefined): void => {
    allowed = learned ?? allowed;
    if (allowed === undefined) return;
    for (const [kind, handler] of bot.triggers.kinds) {
      if (allowed.includes(kind) || received.has(kind)) continue;
      bot.warn(
        "kind_not_requested",
        `The handler ${describeStep(bot.triggers.labelOf(handler))} waits for ${kind} updates, which Telegram will not send. Add "${kind}" to ` +
          "allowed_updates, beside the other kinds that the bot needs, where it starts polling or sets its webhook.",
        { handler },
      );
    }
  };

  let comparedAt = -Infinity;
  /** Until the bot sets its webhook, gets an update or asks again, the list may be one that it is about to replace. */
  let isSettled = false;
  return {
    calls: {
      // Telegram applies the list as the poll arrives, and may not answer for a long time.
      getupdates(payload) {
        // A call with no timeout is no poll of the loop: it drops the backlog or saves the offset.
        if (read(payload, "timeout") === undefined) return;
        const given = allowedUpdates(read(payload, "allowed_updates"));
        // Handlers can still be added, so an unchanged list is compared again now and then.
        if (String(given ?? allowed) === String(allowed) && performance.now() - comparedAt < 1000) return;
        comparedAt = performance.now();
        compare(given);
      },
      setwebhook(payload) {
        if (!read(payload, "url")) return undefined;
        isSettled = false;
        return (accepted) => {
          isSettled = accepted;
          if (accepted) compare(allowedUpdates(read(payload, "allowed_updates")));
        };
      },
      getwebhookinfo() {
        const believed = isSettled || received.size > 0;
        isSettled = true;
        if (!believed) return undefined;
        // With no webhook, the list is that of an earlier run's polls.
        return (_, info) => isObject(info) && info.url && compare(allowedUpdates(info.allowed_updates ?? []));
      },
    },
    began: ({ facts }) => void received.add(facts.type),
  };
}
