// A process that records updates as a bot does. It prints each one's id once it has ended, and each trouble.
// Arguments: the folder, the driver, and how to end: "never", "exit", "busy", "idle" or "trouble".
import { writeSync } from "node:fs";
import { Recorder } from "../../src/history/recorder.js";
import { openStore } from "../../src/history/stores/sqlite/index.js";
import { aFailure, anUpdate } from "./entries.js";

const [path, driver, ending] = process.argv.slice(2);
const say = (...words) => writeSync(1, `${words.join(" ")}\n`);
const store = openStore({ path, mode: "record", driver: driver || undefined, onError });
const recorder = new Recorder(store, { onError() {} });

function onError({ message }) {
  say("trouble", message);
  if (ending === "trouble") process.exit(0);
}

let count = 0;
function entriesOfOne() {
  const hasFailed = ++count % 10 === 0;
  const update = anUpdate({
    userId: 1 + (count % 50),
    command: "go",
    outcome: hasFailed ? "error" : "handled",
  });
  return hasFailed ? [aFailure({ update: update.id }), update] : [update];
}

function handleOne() {
  const entries = entriesOfOne();
  for (const entry of entries) recorder.add(entry);
  say("ended", entries.at(-1).id, Date.now());
}

async function main() {
  if (ending === "exit") {
    // The thread has had no time to start.
    void store.append({ entries: entriesOfOne(), rollups: [] });
    process.on("exit", () => say("kept", store.appendSync({ entries: entriesOfOne(), rollups: [] }, 20_000)));
    process.exit(3);
  }
  await store.query("size", {}).catch(() => {});
  say("ready");
  if (ending === "idle") return;
  if (ending === "busy") {
    const entries = () => Array.from({ length: 2000 }, entriesOfOne).flat();
    for (let batch = 0; batch < 10; batch++) void store.append({ entries: entries(), rollups: [] });
    store.appendSync({ entries: [], rollups: [] }, 300);
    process.exit(3);
  }
  setInterval(handleOne, 5);
  process.stdin.on("end", () => process.exit()).resume();
}

void main();
