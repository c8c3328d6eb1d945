/**
 * State that every copy of this package in a process has in common, so that they act as one. Copies
 * arise from two versions, from a bundle beside node_modules, and from `import` beside `require`.
 *
 * Another release may have made the value, so what stands under a name may grow but never change its
 * shape. A new shape takes a new name.
 */
export function shared<Value>(name: string, create: () => Value): Value {
  const carrier = globalThis as Record<symbol, unknown>;
  const key = Symbol.for(`gramscope.${name}`);
  if (!(key in carrier))
    Object.defineProperty(carrier, key, { value: create(), writable: true, configurable: true });
  return carrier[key] as Value;
}
