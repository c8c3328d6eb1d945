import { channels, type Failed, runGuarded, type StopOf, type Subscriber } from "../../../core/public.js";

// A middleware that goes well has no event unless somebody hears it, and a line only at `debug`. So the journal
// hears it only for a while, on the channel itself: `subscribe` would leave out one that has begun already.

type End = StopOf<"middleware">;

/** Returns the function that stops hearing. Node 20 skips a listener if that is called amid the event. */
export function onMiddlewareStop(hear: (event: End) => void): () => void {
  const { asyncEnd } = channels.middleware;
  const listener = (event: unknown): void => {
    if ((event as Partial<Failed>).errorType === undefined) hear(event as End);
  };
  asyncEnd.subscribe(listener);
  return () => void asyncEnd.unsubscribe(listener);
}

/** Hears middleware for the subscriber called `name` while that `isWanted`, which is asked as each update begins. */
export function middlewareWhile(
  name: string,
  isWanted: () => boolean,
  hear: (event: End) => void,
): Required<Pick<Subscriber, "attach" | "update.start">> {
  /** Each with the only bot that it is for. */
  const subscriptions = new Set<{ readonly bot: string | undefined }>();
  let leave: (() => void) | undefined;
  const tell = (event: End): void => {
    for (const { bot = event.bot } of subscriptions)
      if (bot === event.bot) runGuarded(name, "middleware.stop", event, () => hear(event));
  };
  const set = (on: boolean): void => {
    if (on === (leave !== undefined)) return;
    leave?.();
    leave = on ? onMiddlewareStop(tell) : undefined;
  };
  return {
    attach({ bot }) {
      const subscription = { bot };
      subscriptions.add(subscription);
      return () => {
        subscriptions.delete(subscription);
        if (subscriptions.size === 0) set(false);
      };
    },
    "update.start": () => set(subscriptions.size > 0 && isWanted()),
  };
}
