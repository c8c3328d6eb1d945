import { instrument } from "gramscope";
import { faults, floodWait, telegramError } from "gramscope/testing";
import { expect, it, onTestFinished, vi } from "vitest";
import { gate } from "../../support/changes.js";
import { done, gramio, startBot } from "./support.js";

const hello = { chat_id: 1, text: "hello" };
const retryOnce = (_, next) => next().catch(next);

it("publishes a suppressed refusal as a refusal, and resolves to its error", async () => {
  const { bot, telegram, events } = await startBot();
  telegram.stub("sendMessage", telegramError(403, "Forbidden: bot was blocked by the user"));
  expect(await bot.api.sendMessage({ ...hello, suppress: true })).toBeInstanceOf(gramio.TelegramError);
  expect(events.of("request.stop")).toMatchObject([{ ok: false, errorCode: 403, reason: "blocked" }]);
});

it.each([
  ["before instrument()", (bot) => instrument(bot.onApiCall(retryOnce))],
  ["after instrument()", (bot) => instrument(bot).onApiCall("sendMessage", retryOnce)],
  ["by a plugin", (bot) => instrument(bot).extend(new gramio.Plugin("retry").onApiCall(retryOnce))],
])("publishes each attempt of a retry that was installed %s", async (_, prepare) => {
  const { bot, telegram, events } = await startBot(prepare);
  telegram.expect("sendMessage", floodWait(7));
  await bot.api.sendMessage(hello);
  expect(events.of("request.stop")).toMatchObject([{ reason: "rate_limited", retryAfter: 7 }, { ok: true }]);
});

it("publishes no call that never left", async () => {
  const { bot, telegram, events } = await startBot();
  const refusal = new Error("not now");
  bot.onApiCall("getChat", async () => "cached");
  bot.preRequest("sendMessage", () => Promise.reject(refusal));
  bot.preRequest("sendDice", done);
  expect(await bot.api.getChat({ chat_id: 1 })).toBe("cached");
  await expect(bot.api.sendMessage(hello)).rejects.toBe(refusal);
  await expect(bot.api.sendDice({ chat_id: 1 })).rejects.toThrow(TypeError);
  bot.options.api.fetchOptions = { signal: AbortSignal.abort() };
  await expect(bot.api.getMe()).rejects.toMatchObject({ name: "AbortError" });
  expect([telegram.calls, events.of("request.start")]).toEqual([[], []]);
});

it("runs each hook once and in order, and starts the request after preRequest", async () => {
  const { bot, telegram, events } = await startBot();
  const order = [];
  const note = (hook) => order.push([hook, events.of("request.start").length]);
  bot.preRequest((call) => note("preRequest") && { ...call, params: { ...call.params, text: "changed" } });
  bot.onApiCall((_, next) => note("onApiCall") && next());
  const responded = gate();
  bot.onResponse(() => note("onResponse") && responded.open());
  await bot.api.sendMessage(hello);
  await responded.opened;
  expect(order).toEqual([
    ["onApiCall", 0],
    ["preRequest", 0],
    ["onResponse", 1],
  ]);
  expect(telegram.callsTo("sendMessage")).toEqual([{ chat_id: 1, text: "changed" }]);
  expect(events.of("request.stop")[0].payload).toEqual({ chat_id: 1, text: "changed" });
});

it("sends an upload and formatted text as it would have", async () => {
  const upload = async (prepare) => {
    const { bot, telegram, events } = await startBot(prepare);
    const document = gramio.MediaUpload.text("a,b", "report.csv");
    await bot.api.sendDocument({ chat_id: 1, document, caption: gramio.format`${gramio.bold("Report")}` });
    return { sent: telegram.callsTo("sendDocument"), requests: events.of("request.stop") };
  };
  const observed = await upload(instrument);
  expect(observed.sent).toMatchObject([{ caption: "Report", caption_entities: [{ type: "bold" }] }]);
  expect(observed.sent).toEqual((await upload((bot) => bot)).sent);
  expect(observed.requests).toMatchObject([{ method: "sendDocument", ok: true }]);
});

it("tells a call that the bot's signal cancelled from a failure", async () => {
  const { bot, telegram, events } = await startBot();
  const controller = new AbortController();
  bot.options.api.fetchOptions = { signal: controller.signal };
  telegram.stub("sendMessage", faults.hang());
  telegram.waitForCall("sendMessage").then(() => controller.abort());
  await expect(bot.api.sendMessage(hello)).rejects.toMatchObject({ name: "AbortError" });
  expect(events.of("request.exception")).toMatchObject([{ reason: "aborted" }]);
});

it("gives up on a webhook probe that hangs, and on no other call", async () => {
  const timeout = new AbortController();
  const spy = vi.spyOn(AbortSignal, "timeout").mockReturnValueOnce(timeout.signal);
  onTestFinished(() => spy.mockRestore());
  const { bot, telegram, events } = await startBot();
  telegram.expect("getWebhookInfo", faults.hang());
  instrument(bot, { probeWebhook: 10 });
  await telegram.waitForCall("getWebhookInfo");
  timeout.abort();
  await events.waitFor("request.exception", { method: "getWebhookInfo", reason: "aborted" });
  await events.waitFor("webhook.info", { registered: false });
  expect(bot.options.api).not.toHaveProperty("fetchOptions");
  instrument(bot, { probeWebhook: false });
});
