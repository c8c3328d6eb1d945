import type { Check, CheckedBot } from "../core/adapter-api.js";
import { describeStep } from "../util/site.js";
import { read } from "../util/values.js";

/** A bot with handlers for plain text is an ordinary member of a group, where it will not see such text. */
export function privacyMode(bot: CheckedBot): Check {
  return {
    began({ facts }, update) {
      const inGroup = facts.chatType === "group" || facts.chatType === "supergroup";
      if (facts.type !== "my_chat_member" || !inGroup || bot.privacyMode !== true) return;
      const member = read(read(update, "my_chat_member"), "new_chat_member");
      const status = read(member, "status");
      const isOrdinary =
        status === "member" || (status === "restricted" && read(member, "is_member") === true);
      const handler = isOrdinary ? bot.triggers.textHandler : undefined;
      if (handler === undefined) return;
      bot.warn(
        "privacy_mode",
        `The bot is an ordinary member of a group with privacy mode on, so there the handler ${describeStep(bot.triggers.labelOf(handler))} gets ` +
          "only commands and replies to the bot. To see all messages, make the bot an administrator, or turn " +
          "privacy mode off with /setprivacy in @BotFather and add the bot to the group again.",
        { level: "info", handler, updateId: facts.updateId },
      );
    },
  };
}
