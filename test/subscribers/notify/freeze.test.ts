import { faults } from "gramscope/testing";
import { expect, test, vi } from "vitest";
import { readerOf, startBot, tempFolder } from "../../history/processes.js";
import { ADMIN } from "./support.js";

// A freeze takes 15 s to be one, so the test plays them all side by side.
const LONG = { timeout: 180_000 };
const eventually = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 60_000, interval: 250 });
const sideBySide = (plays: Record<string, () => Promise<void>>) =>
  Promise.all(
    Object.entries(plays).map(([name, play]) =>
      play().catch((cause) => Promise.reject(new Error(name, { cause }))),
    ),
  );

async function start(env = {}, path = tempFolder()) {
  const bot = await startBot(path, {
    script: "test/subscribers/notify/freezing-bot.js",
    env: { GRAMSCOPE: "history,notify", GRAMSCOPE_NOTIFY_CHAT: `${ADMIN}`, ...env },
  });
  await bot.waitFor(/started/);
  const chat = () =>
    bot.telegram
      .callsTo("sendMessage")
      .filter(({ chat_id }) => Number(chat_id) === ADMIN)
      .map(({ text, disable_notification }) => `${disable_notification ? "silent" : "RINGS"} ${text}`)
      .map((text) => text.replace(/\d+ s\b/g, "N s").replace(/update \d+/, "update N"));
  const frozenFor = async () => (await readerOf(path).read(async (folder) => folder.living()))[0]?.frozenFor;
  return {
    ...bot,
    path,
    chat,
    hears: (count: number) => eventually(() => expect(chat().length).toBeGreaterThanOrEqual(count)),
    staysFrozen: () => eventually(async () => expect(await frozenFor()).toBeGreaterThan(17_000)),
    thaw: () => bot.process.stdin.write("."),
    /** The whole chat, once all that waits has been sent. */
    async atTheEnd() {
      bot.send("last");
      bot.process.stdin.write(".");
      await bot.exited;
      return chat();
    },
  };
}

const ADVICE = "Look for an endless loop, or heavy synchronous work.";
const UPDATE = "on message from user 7 in chat -8 (update N)";
const FROZEN = `shop: has been frozen for N s in command:export\nIt answers nobody. ${ADVICE}\n${UPDATE}`;
const OVER = "silent 🟢 shop: runs again, after a freeze of N s";

test("a freeze is told while it lasts, and so is its end", LONG, () =>
  sideBySide({
    async "with the handler and the update, and with no sound if it comes again"() {
      const bot = await start();
      for (const messages of [1, 3]) {
        bot.send("export");
        await bot.hears(messages);
        bot.thaw();
        await bot.hears(messages + 1);
      }
      expect(await bot.atTheEnd()).toEqual([`RINGS 🔴 ${FROZEN}`, OVER, `silent 🔁 ${FROZEN}`, OVER]);
    },
    async "with no blame for a handler that has returned"() {
      const bot = await start();
      bot.send("later");
      await bot.hears(1);
      expect(bot.chat()).toEqual([
        `RINGS 🔴 shop: has been frozen for N s\nIt answers nobody. ${ADVICE} None of its updates was in progress.`,
      ]);
    },
    async "with doubt of a handler that was waiting"() {
      const bot = await start();
      bot.send("wait");
      await bot.hears(1);
      expect(bot.chat()[0]).toMatch(
        /frozen for N s\nin command:wait\n.* other code may be at fault.\non message/,
      );
    },
    async "although the first try fails"() {
      const bot = await start();
      bot.telegram.expect("sendMessage", faults.nonJson(502));
      bot.send("export");
      await bot.hears(2);
      bot.thaw();
      await bot.hears(3);
      expect(bot.chat()).toEqual([`RINGS 🔴 ${FROZEN}`, `RINGS 🔴 ${FROZEN}`, OVER]);
    },
    async "or else once, when it is over"() {
      const bot = await start({ OWN_FETCH: "1" });
      bot.send("export");
      await bot.staysFrozen();
      bot.thaw();
      await bot.hears(1);
      expect(await bot.atTheEnd()).toEqual([
        `silent 🟢 shop: was frozen for N s in command:export, and runs again\n${ADVICE}\n${UPDATE}`,
      ]);
    },
    async "or at the next start, if the process exits as it wakes"() {
      const bot = await start({ OWN_FETCH: "1" });
      bot.send("last");
      await bot.staysFrozen();
      bot.thaw();
      await bot.exited;
      const next = await start({ OWN_FETCH: "1" }, bot.path);
      await next.hears(1);
      expect([...bot.chat(), ...next.chat()]).toEqual([
        `silent ⚪ shop: was frozen for at least N s in command:last, just before it ended\n${ADVICE}\n${UPDATE}`,
      ]);
    },
    async "or if it is killed"() {
      const bot = await start({ OWN_FETCH: "1" });
      bot.send("export");
      await bot.staysFrozen();
      bot.process.kill("SIGKILL");
      await bot.exited;
      const next = await start({ OWN_FETCH: "1" }, bot.path);
      await next.hears(1);
      expect([...bot.chat(), ...next.chat()]).toEqual([
        expect.stringMatching(/^RINGS 🔴 shop: died after standing still for N s\nin command:export\n/),
      ]);
    },
    async "but a process that was stopped as a whole has not frozen"() {
      const bot = await start();
      await bot.send("hello", true);
      bot.process.kill("SIGSTOP");
      // Long enough for a freeze, and for a stall.
      await new Promise((resolve) => setTimeout(resolve, 31_000));
      bot.process.kill("SIGCONT");
      await bot.send("hello", true);
      expect(await bot.atTheEnd()).toEqual([]);
    },
  }),
);
