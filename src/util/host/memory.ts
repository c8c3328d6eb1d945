/** Returns a function that has `collected(value)` called once `owner` has been garbage-collected. */
export function onCollected<Value>(collected: (value: Value) => void): (owner: object, value: Value) => void {
  const registry = new FinalizationRegistry(collected);
  return (owner, value) => registry.register(owner, value);
}

/** Gives `target` for as long as something else keeps it alive. */
export function weakly<Target extends object>(target: Target): () => Target | undefined {
  const reference = new WeakRef(target);
  return () => reference.deref();
}
