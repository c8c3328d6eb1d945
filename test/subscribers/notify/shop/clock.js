// Sets the wall clock of a process and its threads to CLOCK, from where it runs on. Timers are left alone.
import { syncBuiltinESMExports } from "node:module";
import threads from "node:worker_threads";

const realNow = Date.now;
const offset = new Float64Array(new SharedArrayBuffer(8));

export function setClock(time) {
  offset[0] = time - realNow();
}

function moveClock() {
  const shared = process.getBuiltinModule("node:worker_threads").getEnvironmentData("clock");
  const { now } = Date;
  Date.now = () => now() + shared[0];
}

setClock(Number(process.env.CLOCK));
threads.setEnvironmentData("clock", offset);
moveClock();
threads.Worker = class extends threads.Worker {
  constructor(code, options) {
    super(options?.eval ? `(${moveClock})();${code}` : code, options);
  }
};
syncBuiltinESMExports();
