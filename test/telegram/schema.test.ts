import { expect, test } from "vitest";
import { answeredQuery } from "../../src/telegram/calls.js";
import { methodOf } from "../../src/telegram/methods.js";
import { schema } from "../../src/telegram/schema.generated.js";
import { updateTypes } from "../../src/telegram/updates.js";

// The build reads the schema from @grammyjs/types. After an upgrade, these say which of our lists must follow.

const namesWhere = (holds) => schema.methods.filter(holds).map(({ name }) => name);

test("we know every kind of update, and no other", () => {
  expect(updateTypes.toSorted()).toEqual(schema.updateKinds.toSorted());
});

test("every method that sends, changes or removes a message is visible", () => {
  const touchesMessage = ({ name, message, required, optional }) =>
    !name.startsWith("get") &&
    (message || [...required, ...optional].some((one) => /^(?:reply_markup|\w*message_ids?)$/.test(one)));
  const hidden = namesWhere((method) => touchesMessage(method) && !methodOf(method.name).isVisible);
  // These are about a message, and are no reply to anyone.
  expect(hidden).toEqual([
    "approveSuggestedPost",
    "declineSuggestedPost",
    "pinChatMessage",
    "unpinChatMessage",
    "deleteMessageReaction",
    "readBusinessMessage",
  ]);
});

test("no method that only reads or configures is visible", () => {
  const quiet = /^(?:get|setMy|deleteMy|create|\w+Webhook$)/;
  expect(namesWhere(({ name }) => quiet.test(name) && methodOf(name).isVisible)).toEqual([]);
});

test("we find the query in each answer to an update that is one", () => {
  const ids = schema.updateKinds.filter((kind) => kind.endsWith("_query")).map((kind) => `${kind}_id`);
  expect(ids.map((id) => answeredQuery({ [id]: "7" }))).toEqual(ids.map(() => "7"));
  const answers = namesWhere(({ required }) => required.some((name) => ids.includes(name)));
  expect(answers.filter((name) => methodOf(name).answersQuery)).toHaveLength(ids.length);
});
