import { faults, telegramError } from "gramscope/testing";
import { expect, test, vi } from "vitest";
import { main } from "../src/cli/main.js";
import { fakeTelegram } from "./support/telegram.js";

const HOOK = "https://shop.example/hook";
const ago = (seconds: number) => Math.floor(Date.now() / 1000) - seconds;

async function run(env, ...args: string[]) {
  const spies = ["log", "error"].map((stream) => vi.spyOn(console, stream).mockImplementation(() => {}));
  const code = await main(["doctor", ...args], env);
  const printed = spies.flatMap((spy) => spy.mock.calls).join("\n");
  vi.restoreAllMocks();
  return { code, printed };
}

/** Each of `infos` answers one getWebhookInfo, and the last all that follow. */
async function setUp(infos = [{}], me = {}) {
  const telegram = await fakeTelegram({ me });
  telegram.stub("getWebhookInfo", () => ({
    url: "",
    pending_update_count: 0,
    ...(infos.length > 1 ? infos.shift() : infos[0]),
  }));
  const env = { BOT_TOKEN: telegram.token, BOT_API_ROOT: telegram.apiRoot };
  async function examine(more = {}, ...args: string[]) {
    const { code, printed } = await run({ ...env, ...more }, "--json", ...args);
    expect(printed).not.toContain(telegram.token.split(":")[1]);
    expect(telegram.calls.filter(({ method }) => !/^get(?:Me|WebhookInfo)$/.test(method))).toEqual([]);
    const { ok, findings } = JSON.parse(printed);
    expect(code).toBe(ok ? 0 : 1);
    const problems = findings.filter(({ level }) => level === "fault" || level === "warn");
    return { ok, findings, printed, problems: problems.map(({ level, code }) => `${level} ${code}`) };
  }
  return { telegram, env, examine };
}

test("a healthy bot gets its facts in words, and exit code 0", async () => {
  const { env, telegram } = await setUp([{}], { can_read_all_group_messages: false });
  const { code, printed } = await run(env);
  expect(code).toBe(0);
  expect(printed).toContain(`ok     The token works: @${telegram.me.username}, id ${telegram.botId}.`);
  expect(printed).toMatch(/No webhook is set.*No updates are waiting.*but chat_member.*Privacy mode is on/s);
});

test.each([
  [{ allowed_updates: ["message", "callback_query"] }, []],
  [{ allowed_updates: ["message"] }, ["warn allowed_updates_narrow"]],
  [{ url: HOOK, last_error_date: ago(86_400), last_error_message: "Connection refused" }, []],
  [
    { url: HOOK, last_error_date: ago(5), last_error_message: "Connection refused" },
    ["warn webhook_failed_recently"],
  ],
  [{ last_synchronization_error_date: ago(0) }, ["warn server_out_of_sync"]],
  [{ last_synchronization_error_date: ago(86_400) }, []],
])("%j is no fault", async (info, problems) => {
  const { examine } = await setUp([info]);
  expect(await examine()).toMatchObject({ ok: true, problems });
});

test("a backlog that nobody takes is a fault", async () => {
  const { examine } = await setUp([{ pending_update_count: 3 }]);
  expect((await examine()).problems).toEqual(["fault backlog_stuck"]);
}, 30_000);

test("a backlog that shrinks is none", async () => {
  const { examine } = await setUp([{ pending_update_count: 3 }, { pending_update_count: 1 }]);
  expect(await examine()).toMatchObject({ ok: true, problems: [] });
});

test.each([
  ["Wrong response from the webhook: 401 Unauthorized", /secret token/],
  ["Wrong response from the webhook: 404 No /zq-secret-path", /takes a POST/],
  ["Wrong response from the webhook: 308 Permanent Redirect", /no redirect/],
  ["Wrong response from the webhook: 502 Bad Gateway", /proxy/],
  ["Wrong response from the webhook: 500 \u001b[2J", /fails on an update/],
  ["SSL error {certificate verify failed}", /certificate/],
  ["Read timeout expired", /too late/],
  ["Connection timed out", /port is open/],
  ["No route to host", /port is open/],
])("a webhook that fails with %j has its fix, and keeps its secrets", async (last_error_message, fix) => {
  const info = { pending_update_count: 2, last_error_date: ago(30), last_error_message };
  const later = { ...info, pending_update_count: 1 };
  const { examine, telegram } = await setUp([info, later]);
  later.url = `https://ann:zq-password@shop.example/zq-secret-path/${telegram.token}?key=zq-key`;
  const { findings, printed } = await examine();
  expect(findings.find(({ code }) => code === "webhook_failed_recently").fix).toMatch(fix);
  expect(printed).toContain("https://shop.example/…");
  expect(printed).not.toContain("zq-");
  expect(findings.map(({ message }) => message).join()).not.toContain("\u001b");
});

test.each([
  ["token_refused", telegramError(401, "Unauthorized")],
  ["server_misconfigured", telegramError(401, "Unauthorized: invalid api-id/api-hash")],
  ["not_found", telegramError(404, "Not Found")],
  ["wrong_server", telegramError(421, "Misdirected Request: unallowed token specified")],
  ["logged_out", telegramError(400, "Logged out")],
  ["rate_limited", telegramError(429, "Too Many Requests: retry after 9", { retry_after: 9 })],
  ["server_error", telegramError(500, "Internal Server Error: restart")],
  ["not_bot_api", faults.nonJson(200)],
  ["not_bot_api", faults.nonJson(403, '{"error":"blocked"}')],
  ["unreachable", faults.reset()],
])("getMe can end in %s", async (code, reply) => {
  const { examine, telegram } = await setUp();
  telegram.stub("getMe", reply);
  expect((await examine()).problems).toEqual([`fault ${code}`]);
});

test.each([
  ["a lost connection", faults.reset()],
  ["a restart", telegramError(500, "Internal Server Error: restart")],
  ["a gateway's page", faults.nonJson(502)],
  ["a wait of a second", telegramError(429, "Too Many Requests: retry after 1", { retry_after: 1 })],
])("%s that passes is no fault", async (_, trouble) => {
  const { examine, telegram } = await setUp();
  const replies = [trouble];
  telegram.stub("getMe", () => replies.shift() ?? telegram.me);
  expect(await examine()).toMatchObject({ ok: true, problems: [] });
  expect(replies).toEqual([]);
});

test("a line break after the token is no fault, since a URL drops it", async () => {
  const { examine, telegram } = await setUp();
  expect((await examine({ BOT_TOKEN: `${telegram.token}\r` })).problems).toEqual(["warn token_padded"]);
});

test("a hang ends at the time limit", async () => {
  const { examine, telegram } = await setUp();
  telegram.stub("getMe", faults.hang());
  const { findings } = await examine({}, "--timeout", "0.2");
  expect(findings).toMatchObject([{ code: "unreachable", message: expect.stringContaining("no answer in") }]);
});

test.each(['"%"', "'%'", " %", "%\r"])(
  "a token given as %j is pointed out, and is still examined",
  async (form) => {
    const { examine, telegram } = await setUp();
    const { findings } = await examine({ BOT_TOKEN: form.replace("%", telegram.token) });
    expect(findings.slice(0, 2)).toMatchObject([{ code: "token_padded" }, { code: "token_ok" }]);
  },
);

test("what is no token is sent nowhere", async () => {
  const { examine, telegram } = await setUp();
  const { findings } = await examine({ BOT_TOKEN: `bot${telegram.token}` });
  expect(findings).toMatchObject([{ code: "token_malformed", fix: expect.stringContaining('"bot"') }]);
  expect(telegram.calls).toEqual([]);
});

test.each([
  [{ BOT_TOKEN: '""' }, [], "BOT_TOKEN must hold"],
  [{ BOT_API_ROOT: "localhost:8081" }, [], "BOT_API_ROOT must be a URL"],
  [{}, ["zq-token"], "Put the token in BOT_TOKEN"],
  [{}, ["--timeout", "soon"], "--timeout must be"],
  [{}, ["--force"], '--force is not an option of "doctor"'],
])("%j with %j is wrong use", async (more, args, message) => {
  const { env, telegram } = await setUp();
  const { code, printed } = await run({ ...env, ...more }, ...args);
  expect(code).toBe(2);
  expect(printed).toContain(message);
  expect(printed).not.toContain("zq-token");
  expect(telegram.calls).toEqual([]);
});

const json = (status: number, body: unknown) => faults.nonJson(status, JSON.stringify(body));
const UNSPEAKABLE = { toString: 1 };

test.each([
  ["getMe", { ok: true, result: {} }],
  ["getMe", { ok: true, result: [] }],
  ["getMe", { ok: true, result: true }],
  ["getMe", { ok: true }],
  ["getMe", { ok: true, result: { id: UNSPEAKABLE, is_bot: true } }],
  ["getMe", { ok: false }],
  ["getMe", { ok: false, error_code: "401", description: "Unauthorized" }],
  ["getMe", { ok: false, error_code: 401, description: UNSPEAKABLE }],
  ["getWebhookInfo", { ok: true, result: {} }],
  ["getWebhookInfo", { ok: true, result: { url: "", pending_update_count: "7" } }],
  [
    "getWebhookInfo",
    { ok: true, result: { url: "", pending_update_count: 0, allowed_updates: [UNSPEAKABLE] } },
  ],
])("%s answered with %j is not the Bot API", async (method, body) => {
  const { examine, telegram } = await setUp();
  telegram.stub(method, json(200, body));
  expect((await examine()).problems).toEqual(["fault not_bot_api"]);
});

const flood = (retry_after) => ({
  ok: false,
  error_code: 429,
  description: "Wait",
  parameters: { retry_after },
});
const hook = (fields) => ({ ok: true, result: { url: HOOK, pending_update_count: 0, ...fields } });

test.each([
  ["rate_limited", "getMe", (text) => flood(text)],
  ["rate_limited", "getMe", (text) => flood([text])],
  ["rate_limited", "getMe", (text) => flood({ ...UNSPEAKABLE, text })],
  ["refused", "getMe", (text) => ({ ok: false, error_code: 400, description: text })],
  ["token_ok", "getMe", (text) => ({ ok: true, result: { id: 1, is_bot: true, username: text } })],
  ["webhook_set", "getWebhookInfo", (text) => hook({ url: text })],
  ["allowed_updates_narrow", "getWebhookInfo", (text) => hook({ allowed_updates: [text] })],
  [
    "webhook_failed_earlier",
    "getWebhookInfo",
    (text) => hook({ last_error_date: 1, last_error_message: text }),
  ],
])("%s from %s shows no token and no control character (%#)", async (code, method, answer) => {
  const { env, examine, telegram } = await setUp();
  telegram.stub(method, json(200, answer(`\u001b[2J\u202e\nFAULT ${telegram.token}`)));
  expect((await examine()).findings).toContainEqual(expect.objectContaining({ code }));
  const { printed } = await run(env);
  for (const part of [telegram.token.split(":")[1], "\u001b", "\u202e", "\nFAULT 1"]) {
    expect(printed).not.toContain(part);
  }
});

test("a flood wait says for how long", async () => {
  const { examine, telegram } = await setUp();
  telegram.stub("getMe", json(429, flood(9)));
  expect((await examine()).findings[0].fix).toContain("Wait 9 s");
});
