import { asString, read } from "../../util/values.js";
import type { Finding } from "./finding.js";

// The settings that decide which updates Telegram sends. Any of them may be meant, so none is a fault.

const HOW_TO_ASK = "Pass every kind that the bot handles as allowed_updates, to getUpdates or setWebhook.";

/** What a user sees when one of these is left out. */
const EVERYDAY_KINDS = { message: "messages and commands", callback_query: "button presses" };

/** The server gives the list only when it differs from the default. */
export function allowedUpdatesFinding(info: unknown): Finding {
  const listed = read(info, "allowed_updates");
  if (!Array.isArray(listed)) {
    return {
      level: "info",
      code: "allowed_updates_default",
      message:
        "Telegram sends every kind of update but chat_member, message_reaction and message_reaction_count.",
      fix: `Do you need one of those? ${HOW_TO_ASK}`,
    };
  }
  const sent = `Telegram sends only these kinds of update: ${listed.join(", ") || "none"}.`;
  const missing = Object.entries(EVERYDAY_KINDS).filter(([kind]) => !listed.includes(kind));
  if (missing.length === 0) return { level: "info", code: "allowed_updates_listed", message: sent };
  return {
    level: "warn",
    code: "allowed_updates_narrow",
    message: `${sent} So the bot gets no ${missing.map(([, seen]) => seen).join(", and no ")}.`,
    fix: `${HOW_TO_ASK} Telegram keeps the last list until it gets another, and an empty one restores the default.`,
  };
}

export function identityFinding(me: unknown): Finding {
  const username = asString(read(me, "username"));
  const id = `id ${read(me, "id")}`;
  return {
    level: "ok",
    code: "token_ok",
    message: `The token works: ${username ? `@${username}, ${id}` : id}.`,
  };
}

export function groupFindings(me: unknown): Finding[] {
  const findings: Finding[] = [];
  if (read(me, "can_join_groups") === false) {
    const fix = "To allow it, send /setjoingroups to @BotFather.";
    findings.push({ level: "info", code: "groups_off", message: "The bot cannot be added to groups.", fix });
  }
  const readsAll = read(me, "can_read_all_group_messages");
  if (readsAll === false) {
    findings.push({
      level: "info",
      code: "privacy_mode",
      message:
        "Privacy mode is on. In a group, the bot gets commands and replies meant for it, but no other text.",
      fix: "If it needs all text, make it an admin. Or turn /setprivacy off at @BotFather, and add it to the group again.",
    });
  } else if (readsAll === true) {
    const message = "Privacy mode is off, for the groups that the bot has joined since it was turned off.";
    findings.push({ level: "ok", code: "privacy_mode_off", message });
  }
  return findings;
}
