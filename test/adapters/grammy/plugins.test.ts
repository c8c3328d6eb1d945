import { Menu } from "@grammyjs/menu";
import { Router } from "@grammyjs/router";
import { instrument } from "gramscope";
import { expect, it } from "vitest";
import { conversationCases } from "./conversation-cases.js";
import { pluginCases } from "./plugin-cases.js";
import { done, pass, stepsBot } from "./steps.js";

pluginCases(instrument);
conversationCases(instrument);

it("names the routes of a router that was filled first", async () => {
  const { bot, send, seen } = await stepsBot(instrument);
  const router = new Router((ctx) => ctx.msg.text);
  router.route("day", done);
  router.route("month", pass, done);
  router.otherwise(done);
  bot.use(router);
  expect(await send("day")).toEqual(["handler route:day"]);
  expect(await send("year")).toEqual(["handler route:otherwise"]);
  expect(await send("month")).toEqual(["route:month"]);
  expect(seen.outcome).toBe("handled");
});

it("makes one span of a plugin whose private fields are gone", async () => {
  const { bot, send } = await stepsBot(instrument);
  bot.use(Object.assign(new Menu("main"), { index: undefined }));
  expect(await send("hi")).toEqual(["Menu"]);
});
