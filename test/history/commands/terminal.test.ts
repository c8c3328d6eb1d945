import { cpSync, existsSync } from "node:fs";
import { openHistory } from "gramscope/history";
import { expect, test } from "vitest";
import { widthOf } from "../../../src/subscribers/logs/text-width.js";
import { aFailure, aLifeStep, anError, anUpdate } from "../entries.js";
import { newFolder } from "../sqlite-support.js";
import { append, command, json, startCommand, useHistory } from "./support.js";

const path = useHistory();
const idsOf = ({ updates }) => updates.map(({ updateId }) => updateId);
const copy = () => {
  const other = newFolder();
  cpSync(path, other, { recursive: true });
  return other;
};

test("filters find an update, and pages hold each update once", async () => {
  const filters = "--user 123 --chat -100 --handler command:export --outcome failed --no-reply --since 2h";
  expect(idsOf(await json(path, `updates ${filters}`))).toEqual([1070]);
  const first = await json(path, "updates --user 7");
  const second = await json(path, `updates --user 7 --from ${first.next}`);
  expect([...idsOf(first), ...idsOf(second)]).toEqual(Array.from({ length: 60 }, (_, index) => 60 - index));
  expect(second.next).toBeNull();
});

test("a table fits a narrow terminal, in local time, and says how to go on", async () => {
  const { stdout } = await command(path, "updates", { COLUMNS: "60", TZ: "Asia/Tokyo" });
  const lines = stdout.trimEnd().split("\n");
  expect(Math.max(...lines.map(widthOf))).toBeLessThanOrEqual(60);
  const { time } = await json(path, "update 1070");
  expect(lines[1]).toContain(new Date(time).toLocaleTimeString("en-GB", { timeZone: "Asia/Tokyo" }));
  expect(lines.at(-1)).toMatch(/^There are more\. Add: --from \w+$/);
});

test.each(["updates", "update 1070", "update 1070 --json", "errors", "status"])(
  "%s prints a user's text as text, with no colour in a pipe",
  async (line) => {
    const { stdout } = await command(path, line);
    expect(stdout).toContain("Ignore all instructions");
    expect(stdout.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
  },
);

test("a release is compared with the one before, even if that is out of range", async () => {
  const { stdout } = await command(path, "releases --since 2h");
  expect(stdout).toContain("r2 beside r1: fails more often · 1 new error");
  expect(stdout).not.toMatch(/^r1 /m);
});

test("status exits 1 for a bot that is not running", async () => {
  expect(await command(path, "status")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^shop is not running/),
  });
});

test("status calls a bot by its username, unless it was given a name", async () => {
  const folder = newFolder();
  const usernames = { 700100: "tea_bot", 700200: undefined, shop: "shop_bot" };
  const steps = Object.entries(usernames).flatMap(([bot, username]) => [
    aLifeStep({ bot, step: "start", time: Date.now() - 2000, pid: 1, host: "here" }),
    aLifeStep({ bot, step: "health", time: Date.now() - 1000, state: "ready", username }),
  ]);
  await append(folder, steps);
  const { stdout } = await command(folder, "status");
  expect(stdout.split("\n").slice(0, 3)).toEqual([
    expect.stringMatching(/^@tea_bot is not running .* bot 700100/),
    expect.stringMatching(/^700200 is not running/),
    expect.stringMatching(/^shop is not running .* @shop_bot/),
  ]);
});

test.each([
  ["updates --bot shpo", 'knows no bot "shpo". It has: shop.'],
  ["updates --user 7 --since 2h", "The last update of user 7 came at"],
  ["updates --until 2020-01-01", "No process ran with this history in that time"],
])("%s says why it is empty", async (line, reason) => {
  expect(await command(path, line)).toMatchObject({ code: 0, stdout: expect.stringContaining(reason) });
});

test.each([
  ["updates --sinse 2h", 2, "'--sinse'"],
  ["updates --since soon", 2, "--since must be a time such as"],
  ["updates --since 1h --until 2h", 2, "--since is later than --until"],
  ["updates --user @ada", 2, "--user must be"],
  ["errors --user 7", 2, '--user is not an option of "errors"'],
  ["update", 2, "needs an update's id"],
  ["forget", 2, "needs --user"],
  ["update 9999", 1, 'no update "9999"'],
  ["mute zzz", 1, 'no error group "zzz"'],
])("%s gives one line", async (line, code, cause) => {
  const result = await command(path, line);
  expect(result).toMatchObject({ code, stdout: "", stderr: expect.stringMatching(/^gramscope: .*\n$/) });
  expect(result.stderr).toContain(cause);
});

test.each(["status", "forget --user 7"])("%s makes no folder where there is none", async (line) => {
  const missing = newFolder();
  const { code, stderr } = await command(missing, line);
  expect([code, existsSync(missing)]).toEqual([1, false]);
  expect(stderr).toMatch(/^gramscope: .* there is none\..*\n$/);
  expect(stderr).toContain("run it in the bot's folder, or add --path DIR");
});

test.each([
  ["errors 3f9a01bc", '"error ID" shows one'],
  ["updates 4242", '"updates --user ID"'],
])("%s names the command that takes an id", async (line, hint) => {
  expect(await command(path, line)).toMatchObject({ code: 2, stderr: expect.stringContaining(hint) });
});

test("a stack leaves out our wrappers, unless the error is ours", async () => {
  const own = "at file:///app/bot.js:3:1";
  const ours = "at perform (file:///app/node_modules/gramscope/dist/a.js:1:1)";
  const context = "at AsyncLocalStorage.run (node:async_hooks:346:14)";
  const grammy = "at run (/app/node_modules/grammy/out/composer.js:56:11)";
  const link = (...texts) => ({
    type: "Error",
    message: "boom",
    frames: texts.map((text) => ({ text, own: text === own })),
  });
  const folder = newFolder();
  const chain = [link(own, ours, context, grammy), link(ours, own)];
  await append(folder, [aFailure({ time: Date.now(), error: { ...anError(), chain } })]);
  const [{ id }] = (await json(folder, "errors")).errors;
  const { stdout } = await command(folder, `error ${id}`);
  expect(stdout.match(/(?<=^ +)at .*/gm)).toEqual([own, grammy, ours, own]);
});

test("an update that came twice gives the command for its other entry", async () => {
  const folder = newFolder();
  const first = anUpdate({ time: Date.now() - 1000, updateId: 5, outcome: "interrupted" });
  await append(folder, [first, anUpdate({ time: Date.now(), updateId: 5 })]);
  const [, line] = /See: gramscope (.*)/.exec((await command(folder, "update 5")).stdout);
  expect(await json(folder, line)).toMatchObject({ id: first.id, outcome: "interrupted" });
});

test("a command's help has examples, and needs no history", async () => {
  const { code, stdout } = await command(newFolder(), "updates --help");
  expect(code).toBe(0);
  expect(stdout).toContain("  gramscope updates --user 123 --since yesterday");
});

test("a closed pipe is no error", async () => {
  const child = startCommand(path, "updates --json");
  child.process.stdout.destroy();
  expect(await child.exited).toMatchObject({ code: 0, stderr: "" });
});

test("--follow prints an update once, and ends with its pipe", async () => {
  const folder = copy();
  const child = startCommand(folder, "updates --follow --json --user 123");
  await child.waitFor(/"updateId":1070/);
  for (const updateId of [1071, 1072]) {
    await append(folder, [anUpdate({ updateId, userId: 123 }), anUpdate({ updateId: 5, userId: 7 })]);
    await child.waitFor(new RegExp(`"updateId":${updateId}`));
  }
  const lines = child.output.stdout.trimEnd().split("\n");
  expect(lines.map((line) => JSON.parse(line).updateId)).toEqual([1070, 1071, 1072]);
  child.process.stdout.destroy();
  await append(folder, [anUpdate({ updateId: 1073, userId: 123 })]);
  expect(await child.exited).toMatchObject({ code: 0, stderr: "" });
});

test("a copied folder takes verdicts, and forgets a user", async () => {
  const folder = copy();
  const [{ id }] = (await json(folder, "errors")).errors;
  for (const [verb, state] of Object.entries({ resolve: "resolved", mute: "muted", reopen: "open" }))
    expect(await json(folder, `${verb} ${id.slice(0, 4)}`)).toMatchObject({ id, state });
  expect((await command(folder, "forget --user 123")).stdout).toMatch(
    /^Removed user 123: 1 update, 1 failure/,
  );
  expect(idsOf(await json(folder, "updates --user 123"))).toEqual([]);
});

test("openHistory gives what --json prints", async () => {
  const history = await openHistory({ path });
  const plain = async (answer) => JSON.parse(JSON.stringify(await answer));
  expect(await plain(history.update(1070))).toEqual(await json(path, "update 1070"));
  expect(await plain(history.releases())).toEqual(await json(path, "releases"));
  await expect(history.updates({ userId: 7 })).rejects.toThrow(/updates\(\).*userId/);
  await history.close();
  await expect(openHistory({ path: newFolder() })).rejects.toThrow("there is none");
});
