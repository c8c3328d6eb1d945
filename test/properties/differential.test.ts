import fc from "fast-check";
import { instrument } from "gramscope";
import { expect, test } from "vitest";
import { play, programTelegram } from "./interpreter.js";
import { programs } from "./programs.js";
import { everySubscriber, SLOW, search } from "./support.js";

const behaviour = ({ log, requests }) => ({ log, requests });

test("any bot behaves the same instrumented, with no subscriber and with all", SLOW, async () => {
  const telegram = await programTelegram();
  const heard = everySubscriber();
  const met = [];

  await fc.assert(
    fc.asyncProperty(programs, async (program) => {
      const bare = behaviour(await play(program, telegram));
      expect(behaviour(await play(program, telegram, instrument))).toEqual(bare);
      const { result } = await heard(() => play(program, telegram, instrument));
      expect(behaviour(result)).toEqual(bare);
      met.push(...bare.log);
    }),
    search(150),
  );

  // The programs reach what they are meant to.
  const kinds = [
    " got ",
    " caught ",
    " handles BotError",
    " at once",
    " failed late ",
    "Network request",
    "403",
    "already called",
  ];
  expect(kinds.filter((kind) => !met.some((line) => line.includes(kind)))).toEqual([]);
});
