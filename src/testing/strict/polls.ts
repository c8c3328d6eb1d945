import type { Body } from "../body.js";
import type { FormattedText } from "../formatting/entities.js";
import { readText } from "../formatting/read-text.js";
import { isRecord, listOf, stringField, structureOf, textOf } from "../parameters.js";
import { Refusal } from "../refusal.js";
import { checkCaption, checkFilledText, LIMITS } from "./texts.js";

const MAX_OPTIONS = 12;

/** Checks the texts of a poll, the number of its options, and the right answers of a quiz. */
export function checkPoll(body: Body): void {
  const question = readText(body, "question", "question_parse_mode");
  const options = readOptions(body);
  const description = readText(body, "description", "description_parse_mode");
  const type = textOf(body.type) || "regular";
  if (type === "quiz") readText(body, "explanation", "explanation_parse_mode");
  else if (type !== "regular") throw new Refusal("Unsupported poll type specified");

  checkCaption(description, LIMITS.caption);
  checkFilledText(question, LIMITS.question);
  if (options.length === 0) throw new Refusal("Poll must have at least one answer option");
  if (options.length > MAX_OPTIONS) throw new Refusal(`Poll can't have more than ${MAX_OPTIONS} options`);
  for (const option of options) checkFilledText(option, LIMITS.option);
  if (type === "quiz") checkRightAnswers(body, options.length);
}

function readOptions(body: Body): FormattedText[] {
  const options = structureOf(body.options);
  if (options === undefined || typeof options === "string")
    throw new Refusal("Can't parse options JSON object");
  if (!Array.isArray(options)) throw new Refusal("Expected an Array of String as options");
  return options.map((option) => {
    if (typeof option === "string") return { text: option, entities: [] };
    if (!isRecord(option)) throw new Refusal("Expected an option to be of type String");
    return readText({ ...option, text: stringField(option, "text") }, "text", "text_parse_mode");
  });
}

function checkRightAnswers(
  { correct_option_ids: many, correct_option_id: one }: Body,
  options: number,
): void {
  const ids = (many === undefined && one !== undefined ? [one] : listOf(many)).map(Number);
  if (ids.length === 0) throw new Refusal("Correct quiz option list must be non-empty");
  if (ids.some((id, index) => id <= (ids[index - 1] ?? -Infinity))) {
    throw new Refusal("Correct quiz option list must be increasing");
  }
  if (ids.some((id) => id < 0 || id >= options)) {
    throw new Refusal("Wrong quiz correct_option_id", `The options are numbered from 0 to ${options - 1}.`);
  }
}
