import cluster from "node:cluster";
import { describeValue } from "../options/check.js";
import type { Inspector, ListenOptions } from "../subscribers/inspector/index.js";
import { read } from "../util/values.js";
import { warnPreload } from "./warn.js";

const ADVICE = new Map<unknown, string>([
  [
    "EADDRINUSE",
    "the port is taken. Stop what listens there, or set GRAMSCOPE_INSPECTOR_PORT to a free port",
  ],
  ["EACCES", "this user may not use that port. Set GRAMSCOPE_INSPECTOR_PORT to one from 1024 up"],
]);

/** Serves the inspector, or says why not. It never rejects. */
export async function showOrWarn(inspector: Inspector, options: ListenOptions): Promise<void> {
  try {
    await inspector.serve(options);
  } catch (error) {
    const code = read(error, "code");
    // Workers share their variables, and each prints a link of its own.
    if (code === "EADDRINUSE" && cluster.isWorker && options.port) {
      warnPreload(
        `the inspector's port ${options.port} is taken, most likely by another worker, so this one takes a free port.`,
      );
      return showOrWarn(inspector, { ...options, port: 0 });
    }
    const why = ADVICE.get(code) ?? `listening failed with ${code}. Check GRAMSCOPE_INSPECTOR_HOST`;
    warnPreload(
      `cannot serve the inspector on ${describeValue(options.host)}: ${why}. The bot runs on without.`,
    );
  }
}
