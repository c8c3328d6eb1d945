/** Passes a property's value through `replace`, now and whenever it is assigned. */
export function overrideValues<Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  replace: (value: Target[Key]) => Target[Key],
): void {
  let current = replace(target[key]);
  Object.defineProperty(target, key, {
    configurable: true,
    enumerable: Object.prototype.propertyIsEnumerable.call(target, key),
    get: () => current,
    set(value: Target[Key]) {
      current = replace(value);
    },
  });
}
