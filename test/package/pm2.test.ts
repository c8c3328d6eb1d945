import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { packedProject } from "../support/packed.js";
import { startReceiver } from "../support/receiver.js";
import { PATIENCE } from "../support/telegram.js";
import { CRASH_NOTICE, STOPPABLE_BOT, sample, shopTelegram } from "./deployed.js";
import { startPm2 } from "./pm2-daemon.js";

let project;
beforeAll(async () => {
  project = await packedProject({
    install: ["pm2@7", "grammy", "gramio", "@sentry/node"],
    files: { "bot.js": STOPPABLE_BOT, "ecosystem.config.cjs": sample("pm2", "js") },
  });
});
afterAll(() => project?.remove());

/** Starts the page's ecosystem file. `change` is the source of a function that gives the fields to replace. */
async function deploy(shop, mode: string, change = "() => ({})") {
  project.write(".env", shop.envFile);
  project.write(
    "changed.config.cjs",
    `const [app] = require("./ecosystem.config.cjs").apps;
    module.exports = { apps: [{ ...app, exec_mode: "${mode}", ...(${change})(app) }] };`,
  );
  const pm2 = await startPm2(project.dir);
  await pm2.run(["start", "changed.config.cjs"]);
  return pm2;
}

const WITHOUT_PRELOAD = `(app) => ({ node_args: app.node_args.filter((arg) => arg.startsWith("--env-file")) })`;
const linesOf = (pm2, event: string) =>
  pm2
    .stdout()
    .split("\n")
    .filter((line) => line.includes(`"event":"${event}"`));

describe.each(["fork", "cluster"])("in %s mode", (mode) => {
  async function crash(change?: string) {
    const shop = await shopTelegram();
    const orders = await shop.crashOverBacklog();
    const pm2 = await deploy(shop, mode, change);
    await shop.order("last");
    expect(shop.answers()).toEqual([...orders, "last"]);
    return { shop, pm2, codes: await pm2.stop() };
  }

  // In cluster mode pm2's listener emits "disconnect", at which Node ends a worker with 0.
  const crashCode = mode === "cluster" ? 0 : 1;

  test("a crash over a backlog is one message, and the restart handles every waiting update", async () => {
    const bare = await crash(WITHOUT_PRELOAD);
    const { shop, codes } = await crash();
    expect(shop.notices()).toEqual([expect.stringContaining("Error: the database is gone")]);
    expect(bare.codes).toEqual([crashCode, 0]);
    expect(codes).toEqual(bare.codes);
  });

  test("that message says that the bot crashed", async () => {
    const { shop, pm2 } = await crash();
    expect(shop.notices()).toEqual([expect.stringMatching(CRASH_NOTICE)]);
    expect(linesOf(pm2, "error.unhandled")).toEqual([]);
  });

  test("an unhandled rejection is survived as it is bare, with one line and one message", async () => {
    const bareShop = await shopTelegram();
    const bare = await deploy(bareShop, mode, WITHOUT_PRELOAD);
    await bareShop.push("reject");
    await bareShop.order("after");
    expect(await bare.stop()).toEqual([0]);

    const shop = await shopTelegram();
    const pm2 = await deploy(shop, mode);
    await shop.push("reject");
    await shop.noticed();
    await shop.order("after");
    expect(await pm2.stop()).toEqual([0]);

    expect(shop.notices()).toEqual([expect.stringContaining("TypeError: nobody waits for this")]);
    expect(shop.notices()[0]).not.toContain("crashed");
    expect(linesOf(pm2, "error.unhandled")).toEqual([expect.stringContaining("nobody waits for this")]);
    const withoutFrames = (text: string) => text.replace(/^ +at .*\n/gm, "");
    expect(bare.stderr()).toContain("nobody waits for this");
    expect(withoutFrames(pm2.stderr())).toBe(withoutFrames(bare.stderr()));
  });

  test("--unhandled-rejections=strict makes that rejection end the process", async () => {
    const shop = await shopTelegram();
    const strict = `(app) => ({ node_args: [...app.node_args, "--unhandled-rejections=strict"], autorestart: false })`;
    const pm2 = await deploy(shop, mode, strict);
    await shop.push("reject");
    await vi.waitFor(() => expect(pm2.daemonLog()).toContain(`exited with code [${crashCode}]`), PATIENCE);
    expect(shop.notices()).toEqual([expect.stringContaining("TypeError: nobody waits for this")]);
  });

  test("the preload finds a framework that only the app's script can see", async () => {
    project.write(
      "nested/main.js",
      `import { Bot } from "gramio";
      new Bot(process.env.BOT_TOKEN, { api: { baseURL: process.env.API_ROOT + "/bot" } })
        .command("order", (ctx) => ctx.send("Ordered"))
        .start();`,
    );
    cpSync(join(project.dir, "node_modules/gramio"), join(project.dir, "nested/node_modules/gramio"), {
      recursive: true,
    });
    const shop = await shopTelegram();
    const pm2 = await deploy(shop, mode, `() => ({ script: "nested/main.js" })`);
    await shop.push("order");
    await vi.waitFor(() => expect(pm2.stdout()).toContain('"handler":"command:order"'), PATIENCE);
  });
});

test("in fork mode, pmx: false gives a tracker the time to report a crash", async () => {
  const [shop, tracker] = await Promise.all([shopTelegram(), startReceiver()]);
  const env = { GRAMSCOPE: "notify,sentry", SENTRY_DSN: `http://key@127.0.0.1:${tracker.port}/1` };
  const orders = await shop.crashOverBacklog();
  const pm2 = await deploy(shop, "fork", `() => (${JSON.stringify({ pmx: false, env })})`);
  await shop.order("last");
  expect(await pm2.stop()).toEqual([1, 0]);
  expect(shop.answers()).toEqual([...orders, "last"]);
  expect(shop.notices()).toEqual([expect.stringMatching(CRASH_NOTICE)]);
  expect(tracker.requests.filter(({ body }) => body.includes("the database is gone"))).toHaveLength(1);
});

describe("in cluster mode, with the daemon already running", () => {
  const PRELOAD = "--import gramscope/register";

  /** Gives the app its variables from the shell, and returns what it logs for one order. */
  async function logOfAnOrder({ args = [] as string[], env = {}, daemonEnv = {} }) {
    const { telegram, order } = await shopTelegram();
    const pm2 = await startPm2(project.dir, { cwd: project.dir, env: daemonEnv });
    await pm2.run(["start", "bot.js", "--instances", "1", ...args], {
      BOT_TOKEN: telegram.token,
      API_ROOT: telegram.apiRoot,
      GRAMSCOPE: "logs",
      GRAMSCOPE_NAME: "shop",
      ...env,
    });
    await order("tea");
    await pm2.stop();
    expect(pm2.daemonLog()).toContain("-cluster mode-");
    return pm2.stdout();
  }

  test.each([
    ["--import in --node-args", { args: [`--node-args=${PRELOAD}`] }],
    ["--require in --node-args", { args: ["--node-args=--require gramscope/register"] }],
    ["the daemon's NODE_OPTIONS", { daemonEnv: { NODE_OPTIONS: PRELOAD } }],
    [
      "--node-args, though the daemon has other values",
      { args: [`--node-args=${PRELOAD}`], daemonEnv: { GRAMSCOPE: "waterfall", GRAMSCOPE_NAME: "old" } },
    ],
  ])("the preload reads the app's variables when it is loaded by %s", async (_, options) => {
    expect(await logOfAnOrder(options)).toMatch(/"bot":"shop".*"handler":"command:order"/);
  });

  test("pm2 does not give Node the app's own NODE_OPTIONS, as the page warns", async () => {
    project.write(
      "loaded.cjs",
      'require("node:fs").writeFileSync(__dirname + "/loaded-by", process.argv[1] + "\\n", { flag: "a" });',
    );
    expect(await logOfAnOrder({ env: { NODE_OPTIONS: `--require ./loaded.cjs ${PRELOAD}` } })).toBe("");
    const loadedBy = readFileSync(join(project.dir, "loaded-by"), "utf8");
    expect(loadedBy).toContain("pm2");
    expect(loadedBy).not.toContain("ProcessContainer");
  });

  test("a wrong variable is named in the daemon's log", async () => {
    const wrong = `() => ({ env: { GRAMSCOPE: "log" }, autorestart: false })`;
    const pm2 = await deploy(await shopTelegram(), "cluster", wrong);
    await vi.waitFor(() => expect(pm2.daemonLog()).toMatch(/GRAMSCOPE must be .* not "log"/), PATIENCE);
  });
});
