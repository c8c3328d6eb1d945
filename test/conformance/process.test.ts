import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { startModule } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";
import { frameworksManifest } from "./driver.js";
import { eachDriver } from "./harness.js";

const PLAIN = "const instrument = (bot) => bot;";
const OBSERVED = `
  import { instrument, subscribe } from "gramscope";
  import { reportErrors } from "gramscope/errors";
  import { logs } from "gramscope/logs";
  import { opentelemetry } from "gramscope/opentelemetry";
  import { prometheus } from "gramscope/prometheus";
  const report = () => console.log("reported");
  subscribe([logs({ logger: { ...console, error: console.log } }), prometheus(), opentelemetry(), reportErrors(report)]);`;

/** Runs the driver's program in a process of its own, until it exits by itself. */
async function lifeOf(driver, prelude, commands) {
  const telegram = await fakeTelegram();
  // A framework whose stop does not abort its poll would wait that out.
  telegram.stub("getUpdates", (body) => void Object.assign(body, { timeout: 0.1 }));
  const child = startModule(`
    import { createRequire } from "node:module";
    ${prelude}
    const load = createRequire(${JSON.stringify(frameworksManifest)});
    const { token, apiRoot } = ${JSON.stringify({ token: telegram.token, apiRoot: telegram.apiRoot })};
    ${driver.program}`);
  await Promise.race([telegram.waitForCall("getUpdates"), child.exited]);
  for (const command of commands) {
    // A bot that dies or stops may never confirm the update.
    await Promise.race([telegram.pushUpdate(updates.command(command)).catch(() => {}), child.exited]);
  }
  const { code, signal, stdout, stderr } = await child.exited;
  expect(stdout).not.toContain(telegram.token);
  return { exit: { code, signal, printedError: stderr.includes("Error: boom") }, stdout };
}

eachDriver((driver) => {
  test("nothing of gramscope's keeps a stopped bot's process alive", async () => {
    const { exit, stdout } = await lifeOf(driver, OBSERVED, ["quit"]);
    expect(exit).toEqual({ code: 0, signal: null, printedError: false });
    expect(stdout).toContain("quit");
  });

  test("an error that the bot does not handle has the same effect on the process, and one report", async () => {
    const plain = await lifeOf(driver, PLAIN, ["boom", "quit"]);
    const observed = await lifeOf(driver, OBSERVED, ["boom", "quit"]);
    expect(observed.exit).toEqual(plain.exit);
    expect(observed.stdout.match(/^reported$/gm)).toHaveLength(1);
  });
});
