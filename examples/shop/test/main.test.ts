// The whole program as a child process. The kit cannot hear its events there, so it watches calls and output.
import { telegramError, updates } from "gramscope/testing";
import { expect, test, vi } from "vitest";
import { startNode } from "../../../test/support/child.js";
import { fakeTelegram } from "../../../test/support/telegram.js";

vi.setConfig({ testTimeout: 120_000 });

async function twoTelegrams() {
  const options = { strict: true, timeout: 100_000 };
  const [shop, staff] = [await fakeTelegram(options), await fakeTelegram(options)];
  const env = {
    SHOP_TOKEN: shop.token,
    SHOP_API_ROOT: shop.apiRoot,
    STAFF_TOKEN: staff.token,
    STAFF_API_ROOT: staff.apiRoot,
    STAFF_IDS: "7, 8",
    METRICS_PORT: "0",
  };
  const start = (changes = {}) =>
    startNode(["--import", "tsx", "examples/shop/main.ts"], { env: { ...env, ...changes } });
  return { shop, staff, start };
}

test("registers the menus at start-up, serves both bots' metrics, and stops on a signal", async () => {
  const { shop, staff, start } = await twoTelegrams();
  shop.expect("setMyCommands", 4);
  const main = start();

  await shop.pushUpdate(updates.command("ayuda"));
  await staff.pushUpdate(updates.command("next", { from: { id: 8 } }));

  shop.verify();
  const [, url = ""] = await main.waitFor(/"url":"(.*?)"/);
  const scrape = await (await fetch(url)).text();
  expect(scrape).toContain('handler_duration_seconds_count{bot="shop",handler="command:help"} 1\n');
  expect(scrape).toContain('handler_duration_seconds_count{bot="staff",handler="command:next"} 1\n');

  main.process.kill("SIGTERM");
  const { code, stdout } = await main.exited;
  expect(code).toBe(0);
  expect(stdout.match(/"msg":"bot shut down"/g)).toHaveLength(2);
});

test("when one bot cannot start, the log says why and both end", async () => {
  const { shop, staff, start } = await twoTelegrams();
  shop.expect("setMyCommands", async () => {
    await staff.waitForCall("getUpdates");
    return telegramError(400, "Bad Request: BOT_COMMAND_INVALID");
  });

  const { code, stdout } = await start().exited;

  expect(code).toBe(1);
  const errors = stdout.split("\n").filter((line) => line.startsWith('{"level":50'));
  expect(errors).toEqual([expect.stringMatching(/"bot":"shop".*BOT_COMMAND_INVALID/)]);
});

test("a wrong setting is named", async () => {
  const { start } = await twoTelegrams();

  const exit = await start({ STAFF_IDS: "@ada" }).exited;

  expect(exit).toMatchObject({ code: 1, stderr: "Set STAFF_IDS to user ids, as in 12,34.\n" });
});
