// biome-ignore-all lint/suspicious/noThenProperty: thenables are the point

/** As in Knex: each `then` runs the query anew, with the conditions that it has by then. */
export function builder(run: (conditions: string[]) => unknown) {
  const conditions: string[] = [];
  return {
    where(condition: string) {
      conditions.push(condition);
      return this;
    },
    then: (resolve?, reject?) => (async () => run([...conditions]))().then(resolve, reject),
  };
}

class LazyPromise extends Promise<unknown> {
  static get [Symbol.species]() {
    return Promise;
  }
}

/** Each kind of value whose `then` starts work, every time that it is called. */
export const LAZY: [string, (run: () => unknown) => PromiseLike<unknown>][] = [
  ["a query builder", builder],
  [
    "a subclass of Promise",
    (run) =>
      new (class extends LazyPromise {
        then(resolve, reject) {
          return builder(run).then(resolve, reject);
        }
      })(() => {}),
  ],
];
