import { limits } from "./limits.js";
import { common } from "./shared.js";

// A framework may hand its error handlers a wrapper round the error, which they often throw on. Only its
// adapter knows that wrapper.

/** Gives what `thrown` wraps, or `undefined` if it is no wrapper. */
export type Unwrap = (thrown: unknown) => { readonly error: unknown } | undefined;

const byFramework = common("errorWrappers", () => new Map<string, Unwrap>());

export function registerErrorWrapper(framework: string, unwrap: Unwrap): void {
  byFramework.set(framework, unwrap);
}

/** The failure that `thrown` stands for. */
export function unwrapped(thrown: unknown): unknown {
  let error = thrown;
  for (let depth = 0; depth < limits.errorWrappers; depth++) {
    const inner = Array.from(byFramework.values(), (unwrap) => unwrap(error)).find(Boolean);
    if (inner === undefined) break;
    error = inner.error;
  }
  return error;
}
