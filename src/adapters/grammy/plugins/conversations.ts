import { runTask, type StepState } from "../../../core/adapter-api.js";
import { guarded } from "../../../util/guard.js";
import { hasMethods, read } from "../../../util/values.js";
import { type Step, updateFor } from "../../shared/steps.js";

// A conversation runs its code from the top for each update, and answers each wait and call from a log until
// it has caught up. Its middleware returns the same whether it took the update or dropped it.

/** One entered conversation, as the plugin stores it. */
interface Instance {
  /** Replaced whenever the conversation takes an update. */
  readonly interrupts: unknown;
  readonly replay: { readonly receive: readonly { readonly returnValue: unknown }[] };
}

interface Conversation {
  /** How many operations it has begun, and how many answers it has had. */
  checkpoint(): readonly [number, number];
}

/** Private. The plugin keeps it on the context, for the middleware of each conversation. */
interface PluginState {
  getMutableData(): Record<string, readonly Instance[] | undefined>;
  /** A function is asked after each wait, and is the one way to reach the running conversation. */
  defaultPlugins: unknown[] | ((conversation: Conversation) => unknown);
}

/** The middleware of the conversation `id`, with its step told when it replays and whether it drops the update. */
export function followConversation(id: string, middleware: Step): Step {
  return guarded(middleware, (run) => {
    return function (context, next) {
      const step = updateFor(context)?.latestStep;
      const plugin = step?.step.inScene ? pluginStateOf(context) : undefined;
      const instances = (): readonly Instance[] => plugin?.getMutableData()[id] ?? [];
      if (!step || !plugin || instances().length === 0) return run.call(this, context, next);

      const before = instances().map(({ interrupts }) => interrupts);
      const { defaultPlugins } = plugin;
      const replay = new Replay(step, instances(), read(context, "update"));
      // The middleware reads this before its first await.
      plugin.defaultPlugins = (conversation) => {
        replay.resumed(conversation);
        return typeof defaultPlugins === "function" ? defaultPlugins(conversation) : defaultPlugins;
      };
      const onward = (): unknown => {
        replay.end();
        return next();
      };
      try {
        return runTask(
          () => run.call(this, context, onward),
          () => {
            replay.end();
            step.dropped = before.every((waits, index) => instances()[index]?.interrupts === waits);
          },
        );
      } finally {
        plugin.defaultPlugins = defaultPlugins;
      }
    };
  });
}

/** Tells a step whether its conversation is still behind its log. */
class Replay {
  #step: StepState | undefined;
  readonly #instances: readonly Instance[];
  readonly #update: unknown;
  #running: Instance | undefined;

  constructor(step: StepState, instances: readonly Instance[], update: unknown) {
    this.#step = step;
    this.#instances = instances;
    this.#update = update;
  }

  resumed(conversation: Conversation): void {
    if (this.#step === undefined || !hasMethods(conversation, "checkpoint")) return;
    // Parallel instances get the update in turn, at the end of their logs. A rewind takes it out again.
    this.#running =
      this.#instances.find(({ replay }) => replay.receive.at(-1)?.returnValue === this.#update) ??
      this.#running;
    const log = this.#running?.replay.receive;
    this.#step.isReplaying = log && (() => conversation.checkpoint()[1] < log.length);
  }

  /** A handler further on may enter the conversation anew, which is no replay. */
  end(): void {
    if (this.#step) this.#step.isReplaying = undefined;
    this.#step = undefined;
  }
}

function pluginStateOf(context: object): PluginState | undefined {
  const key = Object.getOwnPropertySymbols(context).find((one) => one.description === "conversations.state");
  const state: unknown = key && Reflect.get(context, key);
  return hasMethods(state, "getMutableData") && read(state, "defaultPlugins")
    ? (state as PluginState)
    : undefined;
}
