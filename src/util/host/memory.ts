// A Worker of an old compatibility date has neither of these, and does not live long enough to miss them.

/** Returns a function that has `collected(value)` called once `owner` has been garbage-collected. */
export function onCollected<Value>(collected: (value: Value) => void): (owner: object, value: Value) => void {
  if (typeof FinalizationRegistry === "undefined") return () => {};
  const registry = new FinalizationRegistry(collected);
  return (owner, value) => registry.register(owner, value);
}

/** Gives `target` for as long as something else keeps it alive. */
export function weakly<Target extends object>(target: Target): () => Target | undefined {
  if (typeof WeakRef === "undefined") return always(target);
  const reference = new WeakRef(target);
  return () => reference.deref();
}

/** Gives `target` for good. A closure made in the caller would have its neighbours hold the target too. */
export function always<Target>(target: Target): () => Target {
  return () => target;
}
