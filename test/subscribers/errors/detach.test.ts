import { expect, test } from "vitest";
import { startBot, startServers, trackerNames } from "./trackers.js";

const WORKER = `
  const { captureError, detach } = await import("gramscope");
  const later = (work) => new Promise(setImmediate).then(work);
  let work;
  bot.on("message", () => {
    tracker.note("note of the update");
    work = [
      detach(() => later(() => tracker.capture(new Error("detached")))),
      later(() => tracker.capture(new Error("attached"))),
      later(() => captureError(new Error("left behind"))),
    ];
  });
  await bot.init();
  await bot.handleUpdate(message(7, "hi"));
  await Promise.all(work);
  await flushReports(20000);`;

// Rollbar has no scopes.
test.each(trackerNames.filter((name) => name !== "Rollbar"))(
  "%s does not put detached work, or what is captured after an update, down to its user",
  async (name) => {
    const { env, reports } = await startServers();
    const { code, stderr } = await startBot(name, WORKER, { env }).exited;
    expect(code, stderr).toBe(0);
    const about = (message) => reports(name).find(({ errors }) => errors[0] === `Error: ${message}`);
    expect(about("attached")).toMatchObject({
      user: "7",
      breadcrumbs: expect.arrayContaining(["note of the update"]),
    });
    for (const { user, telegram, breadcrumbs } of [about("detached"), about("left behind")]) {
      expect([user, telegram?.updateId]).toEqual([undefined, undefined]);
      expect(breadcrumbs).not.toContain("note of the update");
    }
  },
);
