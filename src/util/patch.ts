import { guarded, onRollBack, safely } from "./guard.js";

// Every change to an object that is not ours goes through here. None adds a key that loops or loggers would see.

/** Replaces a method with what `replace` makes of it, `guarded`. A method that is missing stays so. */
export function patch<Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  replace: (original: Target[Key]) => Target[Key],
): void {
  const original = target[key];
  if (typeof original === "function") patchValue(target, key, guarded(original as never, replace as never));
}

/** Gives a property another value, of any type, with no guard. */
export function patchValue<Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  value: Target[Key],
): void {
  const before = Object.getOwnPropertyDescriptor(target, key);
  // Assigning is far cheaper than defining, and a client is patched for each update.
  if (before?.writable) {
    target[key] = value;
    onRollBack(() => Reflect.set(target, key, before.value));
  } else {
    define(target, key, { value, writable: true });
  }
}

/** What stands between a property and those who use it. Each gives the value to use instead. */
export interface Access<Value> {
  get?(stored: Value): Value;
  set?(assigned: Value): Value;
}

/** `patch` for a property that others go on assigning, or that must look untouched to most readers. */
export function patchAccess<Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  { get, set }: Access<Target[Key]>,
): void {
  let stored = target[key];
  define(target, key, {
    get: () => (get && safely(() => get(stored))) ?? stored,
    set(assigned: Target[Key]) {
      stored = (set && safely(() => set(assigned))) ?? assigned;
    },
  });
}

/** Calls `assigned` when an instance first assigns `key`, as its constructor does. The instance stays as it would be. */
export function patchAssignment(prototype: object, key: string, assigned: (instance: object) => void): void {
  define(prototype, key, {
    set(this: object, value: unknown) {
      Object.defineProperty(this, key, { value, writable: true, enumerable: true, configurable: true });
      safely(() => assigned(this));
    },
  });
}

/** Calls `onRead` at each read of a getter that `target` inherits, until the returned function is called. */
export function watchReads(target: object, key: string, onRead: () => void): () => void {
  return define(target, key, {
    get() {
      safely(onRead);
      return Reflect.get(Object.getPrototypeOf(target), key, target);
    },
  });
}

/** Hides what `target` has or inherits under `key` behind `value`, until the returned function is called. */
export function shadow(target: object, key: string, value: unknown): () => void {
  return define(target, key, { value, writable: true });
}

/** Returns what takes the change back. */
function define(target: object, key: PropertyKey, descriptor: PropertyDescriptor): () => void {
  const before = Object.getOwnPropertyDescriptor(target, key);
  const enumerable = before?.enumerable ?? false;
  Object.defineProperty(target, key, { configurable: true, enumerable, ...descriptor });
  const undo = (): void =>
    void (before ? Reflect.defineProperty(target, key, before) : Reflect.deleteProperty(target, key));
  onRollBack(undo);
  return undo;
}
