// The lists of a command menu and of an invoice's prices.

import type { Body } from "../body.js";
import { integerField, isRecord, stringField, structureOf } from "../parameters.js";
import { Refusal, within } from "../refusal.js";
import { checkLength, LIMITS } from "./texts.js";

export function checkCommands(body: Body): void {
  const commands = structureOf(body.commands) ?? [];
  if (typeof commands === "string") throw new Refusal("Can't parse commands JSON object");
  if (!Array.isArray(commands)) throw new Refusal("Expected an Array of BotCommand");
  for (const given of commands) {
    const [command = "", description = ""] = within("Can't parse BotCommand:", () => {
      if (!isRecord(given)) throw new Refusal("expected an Object");
      return ["command", "description"].map((field) => stringField(given, field).trim());
    });
    const name = command.replace(/^\//, "");
    if (name === "") throw new Refusal("Command must be non-empty");
    checkLength(name, LIMITS.command);
    if (description === "") throw new Refusal("Command description must be non-empty");
    checkLength(description, LIMITS.commandDescription);
    if (/[^a-z\d_]/.test(name)) {
      throw new Refusal("BOT_COMMAND_INVALID", `${JSON.stringify(name)} may have only a-z, 0-9 and _.`);
    }
  }
}

export function checkPrices(body: Body): void {
  const prices = structureOf(body.prices);
  if (typeof prices === "string") throw new Refusal("Can't parse prices JSON object");
  if (!Array.isArray(prices)) throw new Refusal("Expected an Array of labeled prices");
  if (prices.length === 0) throw new Refusal("There must be at least one price");
  for (const price of prices) {
    within("Can't parse labeled price:", () => {
      if (!isRecord(price)) throw new Refusal("LabeledPrice must be an Object");
      if (stringField(price, "label") === "") throw new Refusal("LabeledPrice label must be non-empty");
      integerField(price, "amount");
    });
  }
}
