import { createRequire } from "node:module";
import { describe, expect, test } from "vitest";
import { entryOf } from "./drivers/node-telegram-bot-api-legacy.js";
import { unhandledRejections } from "./harness.js";

const Bluebird = createRequire(entryOf("ntba-0"))("bluebird");

describe.each([
  ["native", Promise],
  ["Bluebird", Bluebird],
])("the unhandled rejection of a %s promise", (_, Kind) => {
  test.each([
    ["that is rejected", (error) => Kind.reject(error)],
    ["at the end of a chain", (error) => Kind.reject(error).finally(() => {})],
  ])("%s is in the next take", async (_, reject) => {
    const take = unhandledRejections();
    // A take that only races the report wins some rounds.
    for (let round = 0; round < 50; round++) {
      const error = new Error(`round ${round}`);
      reject(error);
      expect(await take()).toEqual([error]);
    }
  });
});
