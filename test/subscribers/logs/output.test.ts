import { once } from "node:events";
import { Writable } from "node:stream";
import { flush, warn } from "gramscope";
import { logs, waterfall } from "gramscope/logs";
import { expect, onTestFinished, test, vi } from "vitest";
import { startModule } from "../../support/child.js";
import { heardBy } from "./support.js";

const PRELUDE = `
  import { once } from "node:events";
  import { createPublisher, subscribe } from "gramscope";
  import { logs, waterfall } from "gramscope/logs";
  const publisher = createPublisher({ token: "1:secret" });
`;

test.each(["logs", "waterfall"])(
  "%s() outlives a closed stdout, and leaves no listener on it",
  async (name) => {
    const child = startModule(`${PRELUDE}
    subscribe(${name}());
    await once(process.stdin.resume(), "end");
    for (let update_id = 0; update_id < 50; update_id++) {
      publisher.update({ update_id }, () => {});
      if (update_id % 5 === 0) await new Promise(setImmediate);
    }
    console.error("alive", process.stdout.listenerCount("error"));
  `);
    await once(child.process.stdout.destroy(), "close");
    child.process.stdin.end();
    expect(await child.exited).toMatchObject({ code: 0, stderr: "alive 0\n" });
  },
);

test("a refusal that is held when the process exits is still written", async () => {
  const { stdout } = await startModule(`${PRELUDE}
    subscribe(logs({ level: "warn" }));
    publisher.update({ update_id: 1 }, () => {
      publisher.request({ method: "sendMessage" }, () => ({ ok: false, error_code: 403 }));
      process.exit(1);
    });
  `).exited;
  const lines = stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(lines.filter(({ event }) => event === "request.stop")).toMatchObject([
    { message: "request refused", errorCode: 403 },
  ]);
});

test("a blocked stream holds a bounded backlog, and afterwards says what it lost", async () => {
  const written = [];
  let unblock: () => void;
  const stream = new Writable({
    write(chunk, _encoding, done) {
      if (written.push(String(chunk)) === 1) unblock = done;
      else done();
    },
  });
  const { name } = heardBy(logs({ stream }));
  const writeLine = () => warn({ bot: name }, "wordy", "x".repeat(4000));
  for (let call = 0; call < 2000; call++) writeLine();
  expect(stream.writableLength).toBeLessThan(4.01 * 1024 * 1024);

  const drained = once(stream, "drain");
  unblock();
  await drained;
  const { dropped } = JSON.parse(written.pop());
  expect(dropped).toBe(2000 - written.length);
  writeLine();
  expect(written.at(-1)).toContain("wordy");
});

test("a stream that breaks is reported once and ends nothing", async () => {
  const emitWarning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => emitWarning.mockRestore());
  const stream = new Writable({ write: (_chunk, _encoding, done) => done(new Error("disk full")) });
  heardBy(logs({ stream })).publisher.start("manual").stop();
  await new Promise((closed) => stream.once("close", closed));
  expect(emitWarning.mock.calls).toEqual([["Lines are being lost: disk full", "GramscopeWarning"]]);
});

test("flush waits for a slow stream to take the lines so far", async () => {
  const confirmations = [];
  const stream = new Writable({ write: (_chunk, _encoding, done) => void confirmations.push(done) });
  const { name } = heardBy(logs({ stream }));
  warn({ bot: name }, "odd", "Before.");
  expect(await flush(1)).toBe(false);
  const flushed = flush();
  warn({ bot: name }, "odd", "After.");
  confirmations[0]();
  expect(await flushed).toBe(true);
});

test.each([
  ["no standard output", () => vi.spyOn(process, "stdout", "get").mockReturnValue(undefined)],
  ["Cloudflare's", () => vi.stubGlobal("navigator", { userAgent: "Cloudflare-Workers" })],
])("a host with %s gets bare JSON and charts through its console", (_, becomeHost) => {
  onTestFinished(() => void vi.restoreAllMocks().unstubAllGlobals());
  const [log, warned] = ["log", "warn"].map((method) =>
    vi.spyOn(console, method).mockImplementation(() => {}),
  );
  becomeHost();
  const { name, publisher } = heardBy([logs({ level: "warn" }), waterfall()]);
  warn({ bot: name }, "odd", "Mind this.");
  publisher.update({ update_id: 3 }, () => {});
  expect(warned.mock.calls.map(([line]) => JSON.parse(line))).toMatchObject([{ message: "Mind this." }]);
  expect(log.mock.calls).toEqual([[expect.stringMatching(/^update 3 handled/)]]);
});
