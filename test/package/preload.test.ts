import { join } from "node:path";
import { afterAll, beforeAll, describe, onTestFinished, test } from "vitest";
import { root } from "../support/child.js";
import { packedProject } from "../support/packed.js";
import { SHOPS, shopsProject, WAYS } from "./shops.js";
import { expectLogsAndMetrics, visit } from "./visit.js";

const PRELOAD = ["--import", "gramscope/register"];
const SETTINGS = { GRAMSCOPE: "logs,prometheus" };

let project;
beforeAll(async () => {
  project = await shopsProject(["prom-client", "tsx"]);
});
afterAll(() => project?.remove());

describe.each(SHOPS)("the packed preload observes an unmodified bot on $name", ({ name, handlers }) => {
  const expectObserved = async (args) => {
    expectLogsAndMetrics(
      await visit([process.execPath, ...args], join(project.dir, name), SETTINGS),
      handlers,
    );
  };

  test.each(WAYS)("in $way", ({ script, flag }) => expectObserved([...(flag ? PRELOAD : []), script]));

  test.each(WAYS)("behind tsx, in $way", ({ script, flag }) =>
    expectObserved(["--import", "tsx", ...(flag ? PRELOAD : []), script]),
  );
});

test("finds a framework that only import can resolve", async () => {
  const { source, handlers } = SHOPS.find(({ name }) => name === "ntba-1");
  const { dir, remove } = await packedProject({
    install: ["node-telegram-bot-api@1.0.0", "prom-client"],
    from: join(root, "test/package/bots", source),
  });
  onTestFinished(remove);
  expectLogsAndMetrics(await visit([process.execPath, ...PRELOAD, "main.js"], dir, SETTINGS), handlers);
});
