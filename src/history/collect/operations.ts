import type { Failed, OperationEvent, StopOf } from "../../core/public.js";
import { limits } from "../../util/limits.js";
import type { CallFailure } from "../entry.js";
import { labelOf } from "../operation.js";

/** An error that only passes through the author's own `span` is no failed call. */
export function failureOfOperation(event: StopOf<"operation"> & Partial<Failed>): CallFailure | undefined {
  const { ok, kind, code, errorType, status } = event;
  return ok || kind === "custom" ? undefined : { reason: code ?? errorType ?? String(status) };
}

/** Names the roll-ups of operations, in a bounded number of ways. A host that occurs in an update is never one. */
export class OperationNames {
  readonly #withHost = new Set<string>();
  readonly #others = new Set<string>();

  of({ name, host, system, linkedHost }: OperationEvent): string {
    if (host !== undefined) {
      return admit(this.#withHost, labelOf({ name, host }), limits.operationHosts) ?? "other hosts";
    }
    const label = labelOf({ name, system, linked: linkedHost !== undefined || undefined });
    return admit(this.#others, label, limits.labelValues) ?? "other";
  }
}

function admit(known: Set<string>, name: string, limit: number): string | undefined {
  if (known.size < limit) known.add(name);
  return known.has(name) ? name : undefined;
}
