// Readers for values from outside, which may have any shape and may throw when touched.

export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return (typeof value === "object" && value !== null) || typeof value === "function";
}

/** `value[key]`, or `undefined` where there is none or reading it throws. */
export function read(value: unknown, key: PropertyKey): unknown {
  try {
    return isObject(value) ? value[key] : undefined;
  } catch {
    return undefined;
  }
}

export function asNumber(value: unknown): number | undefined {
  return typeof value === "number" && Number.isFinite(value) ? value : undefined;
}

export function asString(value: unknown): string | undefined {
  return typeof value === "string" ? value : undefined;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  // Not through `read`, whose one look-up serves every key and is slow. This runs twice for each step.
  try {
    return isObject(value) && typeof value.then === "function";
  } catch {
    return false;
  }
}

/** Whether each of `names` is a method of `target`. */
export function hasMethods(target: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof (target as Record<string, unknown> | undefined)?.[name] === "function");
}

/** An error's code, if it is a constant like `ECONNRESET` or `P2002`. Any other could be made from a user's input. */
export function constantCodeOf(error: unknown): string | undefined {
  const code = asString(read(error, "code"));
  return code !== undefined && /^[A-Z][A-Z\d_]{1,63}$/.test(code) ? code : undefined;
}

export type Writable<T> = { -readonly [Key in keyof T]: T[Key] };
