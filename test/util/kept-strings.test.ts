import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { cleanName } from "../../src/redaction/clean-name.js";
import { keepSecret } from "../../src/redaction/secrets.js";
import { framesOf } from "../../src/util/stack.js";
import { cut, cutBytes, ownCopy } from "../../src/util/text.js";
import { run } from "../support/child.js";

/** Each case cuts its strings from 20 MB of text. */
const LITTLE = 5_000_000;

test("no name, error or warning of a running bot pins the text that it came from", {
  timeout: 120_000,
}, async () => {
  const { held, kept } = JSON.parse(
    await run(process.execPath, ["--expose-gc", "test/util/kept-strings.js"]),
  );
  expect(kept).toBeGreaterThan(600);
  expect(Object.keys(held).filter((kind) => held[kind] > LITTLE)).toEqual([]);
});

const FRAME = "    at handle (/srv/node_modules/a-long-package-name/a-long-file-name.js:1:2)";

test.each([
  ["a cut text", (text) => cut(text, 40)],
  ["a slice that needs no cut", (text) => cut(text.slice(0, 20), 40)],
  ["a slice that needs no cut in bytes", (text) => cutBytes(text.slice(0, 20), 40)],
  ["a stack frame", (text) => framesOf({ message: text, stack: `Error: ${text}\n${FRAME}` })],
])("%s lets its source go", (_, keep) => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const heap = () => {
    collect();
    return process.memoryUsage().heapUsed;
  };
  const before = heap();
  const kept = Array.from({ length: 40 }, (_, n) => keep(String(n).padEnd(500_000, "x")));
  expect(heap() - before).toBeLessThan(LITTLE);
  expect(kept).toHaveLength(40);
});

test.each(["", "a", "😀 and a lone \ud83d"])("a copy of %j is equal to it", (text) => {
  expect(ownCopy(text)).toBe(text);
});

test("a name that was clean is masked once it turns out to be a secret, and only while it is one", () => {
  const name = "hook:correct-horse-battery";
  expect(cleanName(name)).toBe(name);
  const release = keepSecret("correct-horse-battery");
  expect(cleanName(name)).toBe("hook:[REDACTED]");
  release();
  expect(cleanName(name)).toBe(name);
});
