import { eventNames } from "../core/adapter-api.js";
import { type BaseEvent, type EventName, type Events, subscribe } from "../core/public.js";
import { checkOptions, describeValue, rules } from "../options/check.js";
import { cleanName } from "../redaction/clean-name.js";
import { brief } from "./script.js";
import { DEFAULT_TIMEOUT, type Match, toPredicate, type WaitOptions, Waits } from "./waiting.js";

/** An event as it was when it was published, with its name. An operation's own name is its `operation`. */
export type Recorded<Name extends EventName = EventName> = { [N in Name]: Fields<N> & { name: N } }[Name];

type Fields<Name extends EventName> = Name extends `operation.${string}`
  ? Omit<Events[Name], "name"> & { readonly operation: string }
  : Events[Name];

export interface RecorderOptions extends WaitOptions {
  /** Record only the bot with this name or id. Tests that share a name can use `telegram.botId`. */
  bot?: string | undefined;
}

export interface Recorder {
  /** Every event so far, in order. */
  readonly all: readonly Recorded[];
  /** The events of one name so far. */
  of<Name extends EventName>(name: Name): Recorded<Name>[];
  /** Resolves to the first matching event, past or future. */
  waitFor<Name extends Extract<EventName, `operation.${string}`>>(
    name: Name,
    match?: Match<Fields<Name>>,
    options?: WaitOptions,
  ): Promise<Recorded<Name>>;
  waitFor<Name extends EventName>(
    name: Name,
    match?: Match<Events[Name]>,
    options?: WaitOptions,
  ): Promise<Recorded<Name>>;
  /** Forgets the events so far. */
  clear(): void;
  stop(): void;
}

const HIDDEN = "id botId span parent startedAt context update payload result error linkedHost".split(" ");

/**
 * Collects events until it is stopped.
 *
 * @example
 * const events = recordEvents({ bot: "shop" });
 * await events.waitFor("health", { state: "ready" });
 */
export function recordEvents(options: RecorderOptions = {}): Recorder {
  checkOptions("recordEvents()", options, { bot: rules.text, timeout: rules.milliseconds });
  const bot = options.bot && cleanName(options.bot);
  const all: Recorded[] = [];
  const waits = new Waits();

  const record = (name: EventName) => (event: BaseEvent) => {
    if (bot !== undefined && event.bot !== bot && event.botId !== bot) return;
    all.push(snapshot(name, event));
    waits.notify();
  };
  const methods = Object.fromEntries(eventNames.map((name) => [name, record(name)]));
  const stop = subscribe({ ...methods, name: "recordEvents" });

  function of<Name extends EventName>(name: Name): Recorded<Name>[] {
    if (!eventNames.includes(name)) {
      throw new TypeError(
        `There is no event ${describeValue(name)}. The events are: ${eventNames.join(", ")}.`,
      );
    }
    return (all as readonly { name: EventName }[]).filter(
      (event): event is Recorded<Name> => event.name === name,
    );
  }

  return {
    all,
    of,
    async waitFor<Name extends EventName>(
      name: Name,
      match?: Match<Recorded<Name>>,
      waitOptions: WaitOptions = {},
    ) {
      checkOptions("waitFor()", waitOptions, { timeout: rules.milliseconds });
      const timeout = waitOptions.timeout ?? options.timeout ?? DEFAULT_TIMEOUT;
      const matches = toPredicate("waitFor()", match);
      const sofar = (): string =>
        all.length === 0
          ? "No event came at all. Is the bot instrumented, started, and named as the recorder expects?"
          : `Its latest events: ${brief(of(name).slice(-3))}`;
      return waits.until(
        () => of(name).find(matches),
        timeout,
        () => `No matching ${name} event came within ${timeout} ms. ${sofar()}`,
      );
    },
    clear: () => void all.splice(0),
    stop,
  };
}

/** A span's start and end are one object, so a record of its start must be a copy. */
function snapshot(name: EventName, event: BaseEvent): Recorded {
  // An operation has a `name` of its own, which makes way for the event's.
  const { name: operation, ...fields } = event as BaseEvent & { name?: string };
  const copy = { name, ...fields, ...(operation !== undefined && { operation }) };
  for (const key of HIDDEN) {
    if (key in event) Object.defineProperty(copy, key, { value: event[key as keyof BaseEvent] });
  }
  return copy as Recorded;
}
