// Texts whose markup is checked, and not their length.

import type { Body } from "../body.js";
import { readText } from "../formatting/read-text.js";
import { isRecord, listOf, structureOf } from "../parameters.js";
import { within } from "../refusal.js";

export function checkQuote(body: Body): void {
  const reply = structureOf(body.reply_parameters);
  if (isRecord(reply)) readText(reply, "quote", "quote_parse_mode");
}

export function checkChecklist(body: Body): void {
  const checklist = structureOf(body.checklist);
  if (!isRecord(checklist)) return;
  within("Can't parse InputChecklist:", () => {
    readText(checklist, "title");
    for (const task of listOf(checklist.tasks).filter(isRecord)) {
      within("Can't parse InputChecklistTask:", () => readText(task, "text", "parse_mode", "text_entities"));
    }
  });
}
