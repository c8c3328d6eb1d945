import { fork } from "node:child_process";
import { once } from "node:events";

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** Starts one of this folder's scripts, and resolves once it has sent its first message. */
export async function startWorker(script, settings, options) {
  const child = fork(new URL(script, import.meta.url), [JSON.stringify(settings)], options);
  const exited = once(child, "exit");
  const next = async () => {
    const [message] = await Promise.race([once(child, "message"), exited.then(() => [])]);
    if (message === undefined) throw new Error(`${script} ended early, with ${JSON.stringify(settings)}`);
    return message;
  };
  return {
    greeting: await next(),
    ask(message) {
      child.send(message);
      return next();
    },
    async stop() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}

/**
 * One sample for each round: the CPU microseconds and records for an update, by variant. A round has new
 * processes, since the compiler's choices differ between them. They take turns at short batches, so that
 * a change in the machine's speed reaches all alike.
 */
export async function measureCpu({ variants, framework, shape }, { rounds, warmUp, batches, batchSize }) {
  const samples = [];
  for (let round = 0; round < rounds; round++) {
    const entries = [];
    for (const variant of variants) {
      const worker = await startWorker("cpu-worker.js", { variant, framework, shape });
      await worker.ask(warmUp);
      entries.push({ variant, worker, records: 0, micros: 0 });
    }
    for (let batch = 0; batch < batches; batch++) {
      for (const entry of batch % 2 ? entries.toReversed() : entries) {
        entry.micros += (await entry.worker.ask(batchSize)) / batches;
      }
    }
    for (const entry of entries) {
      // Rounded, for the few spans of the start-up.
      entry.records = Math.round(await entry.worker.ask("records"));
      await entry.worker.stop();
    }
    samples.push(
      Object.fromEntries(entries.map(({ variant, micros, records }) => [variant, { micros, records }])),
    );
  }
  return samples;
}
