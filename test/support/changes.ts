/** Lets tests wait for a condition that only `notify` can make true. */
export function changes() {
  const waiting = new Set<() => void>();
  return {
    notify() {
      for (const check of [...waiting]) check();
    },
    /** Resolves to the first truthy result of `probe`, or rejects with what it throws. */
    until<T>(probe: () => T): Promise<NonNullable<T>> {
      return new Promise((resolve, reject) => {
        const check = () => {
          waiting.delete(check);
          try {
            const found = probe();
            if (found) resolve(found);
            else waiting.add(check);
          } catch (error) {
            reject(error);
          }
        };
        check();
      });
    },
  };
}

/** A promise that the test settles, to hold a handler or a reply at a chosen point. */
export function gate<T = void>() {
  let open!: (value: T) => void;
  const opened = new Promise<T>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}
