import { patch } from "../../util/patch.js";
import { read } from "../../util/values.js";

interface ExportResult {
  code: number;
  error?: Error | undefined;
}

interface Exporter {
  export(spans: unknown[], done: (result: ExportResult) => void): void;
}

const SUCCESS = 0;
const FAILED = 1;
const BATCHES_WHILE_FAILING = 2;

/**
 * After each failed export the SDK's batch processor keeps one more batch in flight, up to 30, so a dead
 * collector costs some 16 MB. This drops such batches until an export succeeds. The SDK builds its
 * exporters from the variables and has no public way to them; where they are not found, it does nothing.
 */
export function boundOutages(sdk: object): void {
  const processors = ["_tracerProvider", "_activeSpanProcessor", "_spanProcessors"].reduce<unknown>(
    read,
    sdk,
  );
  for (const processor of Array.isArray(processors) ? processors : []) {
    const exporter = read(processor, "_exporter");
    if (typeof read(exporter, "export") === "function") bound(exporter as Exporter);
  }
}

function bound(exporter: Exporter): void {
  let inFlight = 0;
  let failure: ExportResult | undefined;
  patch(exporter, "export", (send) => (spans, done) => {
    if (failure && inFlight >= BATCHES_WHILE_FAILING) return done({ code: FAILED, error: failure.error });
    inFlight++;
    send.call(exporter, spans, (result) => {
      inFlight--;
      failure = result.code === SUCCESS ? undefined : result;
      done(result);
    });
  });
}
