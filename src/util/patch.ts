// Every change to an object that is not ours goes through here. None adds a key that loops or loggers would see.

/** Replaces a method, or any other value, with what `replace` makes of it. */
export function patch<Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  replace: (original: Target[Key]) => Target[Key],
): void {
  const value = replace(target[key]);
  // Assigning is far cheaper than defining, and a client is patched for each update.
  if (Object.getOwnPropertyDescriptor(target, key)?.writable) target[key] = value;
  else define(target, key, { value, writable: true });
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
    get: () => (get ? get(stored) : stored),
    set(assigned: Target[Key]) {
      stored = set ? set(assigned) : assigned;
    },
  });
}

/** Calls `assigned` when an instance first assigns `key`, as its constructor does. The instance stays as it would be. */
export function patchAssignment(prototype: object, key: string, assigned: (instance: object) => void): void {
  define(prototype, key, {
    set(this: object, value: unknown) {
      define(this, key, { value, writable: true, enumerable: true });
      assigned(this);
    },
  });
}

function define(target: object, key: PropertyKey, descriptor: PropertyDescriptor): void {
  const enumerable = Object.prototype.propertyIsEnumerable.call(target, key);
  Object.defineProperty(target, key, { configurable: true, enumerable, ...descriptor });
}
