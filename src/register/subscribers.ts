import { resolve } from "node:path";
import { type Subscriber, subscribe } from "../core/public.js";
import type * as Errors from "../subscribers/errors/index.js";
import type * as History from "../subscribers/history/index.js";
import { DEFAULT_PATH } from "../subscribers/history/options.js";
import type * as Inspector from "../subscribers/inspector/index.js";
import type * as Logs from "../subscribers/logs/index.js";
import type * as Notify from "../subscribers/notify/index.js";
import type * as OpenTelemetry from "../subscribers/opentelemetry/index.js";
import type * as Prometheus from "../subscribers/prometheus/index.js";
import { showOrWarn } from "./inspector.js";
import { serveOrWarn } from "./metrics.js";
import { openTelemetryBackend } from "./opentelemetry.js";
import { pm2App } from "./pm2.js";
import { loadOwn } from "./require.js";
import { initUnlessRunning, loadSentry } from "./sentry.js";
import type { Settings, SubscriberName } from "./settings.js";
import { warnPreload } from "./warn.js";

// Loaded on demand, since each needs its own peers, and at once, to be on before the app's first line.
const load = <Module>(folder: string): Module => loadOwn(`../subscribers/${folder}/index.js`) as Module;

/**
 * NODE_OPTIONS also reaches npm, compilers and file watchers. So whatever takes a port or sends data
 * waits for a bot.
 */
interface Backend {
  readonly subscriber: Subscriber | readonly Subscriber[];
  /** Called once, when the first bot is made. */
  onBot?(): void;
  /** Called once, at the first event. By then the app has set up the SDKs that it has. */
  onStart?(): void;
}

const BACKENDS: Record<SubscriberName, (settings: Settings) => Backend> = {
  logs: () => ({ subscriber: load<typeof Logs>("logs").logs() }),
  waterfall: () => ({ subscriber: load<typeof Logs>("logs").waterfall() }),
  prometheus({ metrics, metricsDetail: detail }) {
    const { prometheus, serveMetrics } = load<typeof Prometheus>("prometheus");
    return {
      subscriber: prometheus({ detail }),
      onBot: () => void (metrics && serveOrWarn(serveMetrics, metrics)),
    };
  },
  opentelemetry: () => openTelemetryBackend(load<typeof OpenTelemetry>("opentelemetry"), "opentelemetry"),
  otlp: () => openTelemetryBackend(load<typeof OpenTelemetry>("opentelemetry"), "otlp"),
  sentry() {
    const Sentry = loadSentry();
    return {
      subscriber: load<typeof Errors>("errors").sentry(Sentry),
      onStart: () => initUnlessRunning(Sentry),
    };
  },
  notify: ({ notify }) => ({
    subscriber: load<typeof Notify>("notify").notifyChat(notify as Notify.NotifyChatOptions),
  }),
  heartbeat: ({ heartbeat }) => ({
    subscriber: load<typeof Notify>("notify").heartbeat(heartbeat as Notify.HeartbeatOptions),
  }),
  inspector({ inspector: { includeContent, readOnly, ...listening } = {} }) {
    const inspector = load<typeof Inspector>("inspector").createInspector({ includeContent, readOnly });
    return { subscriber: inspector.subscriber, onBot: () => void showOrWarn(inspector, listening) };
  },
  history({ history: { path = DEFAULT_PATH, ...options } = {} }) {
    // In cluster mode, pm2 enters the app's folder only after the preload has run.
    const folder = pm2App()?.folder;
    return {
      subscriber: load<typeof History>("history").history({
        ...options,
        path: folder ? resolve(folder, path) : path,
      }),
    };
  },
};

/** Turns on the subscribers that the settings name. Returns the function to call when a bot is made. */
export function startSubscribers(settings: Settings): () => void {
  const byName = new Map(settings.subscribers.map((name) => [name, BACKENDS[name](settings)]));
  const backends = [...byName.values()];
  // Sentry 10 registers itself as the tracer provider if there is none, and the collector would get nothing.
  const startOrder = new Set([byName.get("otlp") ?? byName.get("opentelemetry"), ...backends]);
  const awaitingBot: Pick<Backend, "onBot">[] =
    backends.length > 0 ? [...backends] : [{ onBot: hintAtLateVariable }];
  const onBot = (): void => {
    for (const backend of awaitingBot.splice(0)) backend.onBot?.();
  };
  if (backends.length === 0) return onBot;

  // First, so that the SDKs are up before the others hear the same event.
  onFirstEvent(() => {
    // For a bot that the app instruments itself.
    onBot();
    for (const backend of startOrder) backend?.onStart?.();
  });
  subscribe(backends.flatMap((backend) => backend.subscriber));
  return onBot;
}

/** The app has loaded its own env file by the time that it makes a bot. */
function hintAtLateVariable(): void {
  if (!/\w/.test(process.env.GRAMSCOPE ?? "")) return;
  warnPreload(
    "GRAMSCOPE was set after the preload had read it, as by dotenv, so none of its subscribers is on. " +
      "Start node with --env-file=.env, or load dotenv before gramscope/register.",
  );
}

function onFirstEvent(task: () => void): void {
  const once = (): void => {
    unsubscribe();
    task();
  };
  const unsubscribe = subscribe({
    name: "gramscope/register",
    asyncContext: false,
    health: once,
    "bot.init.start": once,
    "updates.init.start": once,
    "request.start": once,
    "error.captured": once,
    crash: once,
    "error.unhandled": once,
  });
}
