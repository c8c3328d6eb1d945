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

/** Runs `count` batches on each worker in turns, there and back, and resolves to each one's mean answer. */
async function takeTurns(workers, count, batchSize) {
  const means = new Map(workers.map((worker) => [worker, 0]));
  for (let batch = 0; batch < count; batch++) {
    for (const worker of batch % 2 ? workers.toReversed() : workers) {
      means.set(worker, means.get(worker) + (await worker.ask(batchSize)) / count);
    }
  }
  return means;
}

/**
 * One sample for each round: the CPU microseconds and records for an update, by variant. A round has new
 * processes, since the compiler's choices differ between them. They take turns at short batches, so that
 * a change in the machine's speed reaches all alike. A process that has idled longer runs slower, so they
 * also warm up in turns, and each round starts with another variant.
 */
export async function measureCpu({ variants, framework, shape }, { rounds, warmUps, batches, batchSize }) {
  const samples = [];
  for (let round = 0; round < rounds; round++) {
    const order = variants.map((_, index) => variants[(index + round) % variants.length]);
    const workers = await Promise.all(
      order.map((variant) => startWorker("cpu-worker.js", { variant, framework, shape })),
    );
    await takeTurns(workers, warmUps, batchSize);
    const micros = await takeTurns(workers, batches, batchSize);
    const sample = {};
    for (const [index, worker] of workers.entries()) {
      // Rounded, for the few spans of the start-up.
      sample[order[index]] = { micros: micros.get(worker), records: Math.round(await worker.ask("records")) };
      await worker.stop();
    }
    samples.push(sample);
  }
  return samples;
}
