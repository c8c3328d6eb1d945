import { subscribe, unsubscribe } from "node:diagnostics_channel";

/** A call that a client has begun, in the little that may be kept of it. */
export interface OutgoingCall {
  readonly kind: "http" | "db";
  /** The method or command. */
  readonly name: string;
  /** With its port, unless that is the usual one. */
  readonly host?: string | undefined;
  /** The kind of database. */
  readonly system?: string | undefined;
}

/** What a listener wants to know of a call after its start. */
export interface CallWatcher {
  /** The head of an HTTP response has come. */
  answered(status: number, location: string | undefined): void;
  /** Only the first call counts. `error` is the client's own, so it may quote a URL or a value. */
  ended(error?: unknown): void;
}

/** Called in the async context of the code that makes the call. `path` may hold a token. */
export type CallListener = (call: OutgoingCall, path?: string) => CallWatcher | undefined;

/** Subscribes to diagnostics channels by name, until the returned function is called. */
export function onChannels(
  listeners: Record<string, (message: unknown) => void>,
  onFault: (error: unknown) => void,
): () => void {
  const guarded = Object.entries(listeners).map(([name, listener]) => {
    // Node turns a listener's throw into an uncaught exception.
    const hear = (message: unknown): void => {
      try {
        listener(message);
      } catch (error) {
        onFault(error);
      }
    };
    return [name, hear] as const;
  });
  for (const [name, hear] of guarded) subscribe(name, hear);
  return () => {
    for (const [name, hear] of guarded) unsubscribe(name, hear);
  };
}
