import { warn } from "gramscope";
import { notifyChat, summary } from "gramscope/notify";
import { updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { readSettings } from "../../../src/register/settings.js";
import { ADMIN, clock, fail, headlines, MINUTE, setUp } from "./support.js";

const SHOP = { bot: "shop", framework: "custom", botId: undefined };

describe("without the history", () => {
  test.each(["refund", "TillError", "E_REFUND"])("%s keeps one error out, and no other", async (name) => {
    const { publisher, inbox } = await setUp({ ignore: [name, "privacy_mode"] });
    await fail(publisher, "refund", "empty", { name: "TillError" });
    await fail(publisher, "order");
    warn(SHOP, "privacy_mode", "It sees only commands.");
    expect(headlines(await inbox())).toEqual(["🟠 shop: order failed"]);
  });

  test("a link has no secret, and its group's id can be ignored", async () => {
    const first = await setUp({ inspectorUrl: "https://ann:pw@shop.example/ops/?key=1#token=abc" });
    await fail(first.publisher);
    const [{ text }] = await first.inbox();
    const [, id] = /\nhttps:\/\/shop\.example\/ops\/#\/errors\/(\w{8})$/.exec(text) ?? [];
    const second = await setUp({ chatId: 99, ignore: [id] });
    await fail(second.publisher);
    await fail(second.publisher, "order");
    const messages = await second.inbox();
    expect(headlines(messages.filter(({ chat_id }) => chat_id === 99))).toEqual(["🟠 shop: order failed"]);
  });

  test("a failed payment is told although its handler is ignored", async () => {
    const { publisher, inbox } = await setUp({ ignore: ["pay", "Error"] });
    const work = () => Promise.reject(new Error("no stock"));
    await publisher.update(updates.payment("tea"), (scope) => scope.handler("pay", work)).catch(() => {});
    expect(headlines(await inbox())).toEqual([expect.stringMatching(/^🔴 shop: a payment of .* failed$/)]);
  });

  test("a webhook that is lost again after an hour rings again, unlike a warning about the code", async () => {
    const skip = clock();
    const { inbox } = await setUp();
    const rings = async () => {
      for (const code of ["webhook_lost", "till_open"]) warn(SHOP, code, "Mend it.");
      return headlines(await inbox()).filter((headline) => headline.startsWith("🟠"));
    };
    expect(await rings()).toHaveLength(2);
    expect(await rings()).toEqual([]);
    skip(61 * MINUTE);
    expect(await rings()).toEqual(["🟠 shop: warning (webhook_lost)"]);
  });

  test("the digest comes once a day, and says what it lacks", async () => {
    const skip = clock();
    const soon = new Date(Date.now() + 120 * MINUTE);
    const { publisher, inbox } = await setUp({ digest: `${soon.getHours()}:00` });
    publisher.start("webhook").ready();
    const counts: number[] = [];
    for (const minutes of [2, 130, 600, 900]) {
      skip(minutes * MINUTE);
      const messages = await inbox();
      counts.push(messages.length);
      for (const { text, disable_notification } of messages) {
        expect(text).toMatch(/^📋 shop: the daily summary\nshop receives updates.*\n.*turn on the history/);
        expect(disable_notification).toBe(true);
      }
    }
    expect(counts).toEqual([0, 1, 0, 1]);
    expect(await summary()).toMatch(/turn on the history/);
  });
});

test.each([
  [{ ignore: "refund" }, '"ignore" must be a list'],
  [{ ignore: [""] }, '"ignore" must be a list'],
  [{ digest: "24:00" }, '"digest" must be a time of day'],
  [{ inspectorUrl: "shop.example" }, '"inspectorUrl" must be a URL'],
])("%j is refused", (options, message) => {
  expect(() => notifyChat({ chatId: ADMIN, ...options } as never)).toThrow(message);
});

test("the preload reads the variables, and names a wrong one", () => {
  const env = { GRAMSCOPE: "notify", GRAMSCOPE_NOTIFY_CHAT: "1" };
  const given = { GRAMSCOPE_NOTIFY_IGNORE: "hears:good day, AbortError,", GRAMSCOPE_NOTIFY_DIGEST: "9:05" };
  expect(readSettings({ ...env, ...given }).notify).toMatchObject({
    ignore: ["hears:good day", "AbortError"],
    digest: "9:05",
  });
  expect(() => readSettings({ ...env, GRAMSCOPE_NOTIFY_DIGEST: "9am" })).toThrow("GRAMSCOPE_NOTIFY_DIGEST");
});
