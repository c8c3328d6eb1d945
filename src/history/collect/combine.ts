import type { Subscriber } from "../../core/public.js";

type Method = (event: never) => unknown;

/** One subscriber that calls the methods of `parts` in their order. They may have only methods for events. */
export function combine(...parts: readonly Subscriber[]): Subscriber {
  const methods = new Map<string, Method[]>();
  for (const [name, method] of parts.flatMap((part) => Object.entries(part) as [string, Method][]))
    methods.set(name, [...(methods.get(name) ?? []), method]);
  const callEach = (list: Method[]) => (event: never) => {
    for (const method of list) method(event);
  };
  return Object.fromEntries(
    Array.from(methods, ([name, list]) => [name, list.length === 1 ? list[0] : callEach(list)]),
  );
}
