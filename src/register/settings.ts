import { oneOf, rules } from "../options/check.js";
import { checked, hostOf, optional, PORT, readFor, refuse, SWITCH, tidy } from "../options/variables.js";
import { type HistoryOptions, historyRules } from "../subscribers/history/options.js";
import type { InspectorOptions, ListenOptions } from "../subscribers/inspector/index.js";
import { keepingFrom, listeningFrom } from "../subscribers/inspector/variables.js";
import type { HeartbeatOptions } from "../subscribers/notify/heartbeat.js";
import { type NotifyChatOptions, notifyRules } from "../subscribers/notify/options.js";
import type { Detail } from "../subscribers/shared/metrics/options.js";

export const SUBSCRIBERS = [
  "logs",
  "waterfall",
  "prometheus",
  "opentelemetry",
  "sentry",
  "notify",
  "heartbeat",
  "otlp",
  "inspector",
  "history",
] as const;
export type SubscriberName = (typeof SUBSCRIBERS)[number];

export interface Address {
  readonly port: number;
  readonly host: string;
}

/** What the environment asks of the preload. */
export interface Settings {
  readonly subscribers: readonly SubscriberName[];
  readonly name: string | undefined;
  readonly outgoingCalls?: boolean | "all" | undefined;
  /** Where `prometheus` serves. Absent when the app serves the registry itself. */
  readonly metrics: Address | undefined;
  /** These are read only for a subscriber that is on. */
  readonly notify?: NotifyChatOptions | undefined;
  readonly heartbeat?: HeartbeatOptions | undefined;
  readonly inspector?: (InspectorOptions & ListenOptions) | undefined;
  readonly history?: HistoryOptions | undefined;
  readonly metricsDetail: Detail | undefined;
}

const METRICS_PORT = 9464;

/** Throws a TypeError that names the first wrong variable, and what is allowed. An empty one is unset. */
export function readSettings(env: NodeJS.ProcessEnv): Settings {
  return readFor("gramscope/register", () => settingsOf(env));
}

function settingsOf(env: NodeJS.ProcessEnv): Settings {
  const port = portOf(tidy(env.GRAMSCOPE_METRICS_PORT));
  const host = hostOf("GRAMSCOPE_METRICS_HOST", tidy(env.GRAMSCOPE_METRICS_HOST));
  const subscribers = subscribersOf(tidy(env.GRAMSCOPE));
  return {
    subscribers,
    name: tidy(env.GRAMSCOPE_NAME) || undefined,
    outgoingCalls: outgoingCallsOf(tidy(env.GRAMSCOPE_OUTGOING_CALLS)),
    metrics: port === "off" ? undefined : { port, host },
    notify: subscribers.includes("notify") ? notifyOf(env) : undefined,
    heartbeat: subscribers.includes("heartbeat")
      ? { url: checked(env, "GRAMSCOPE_HEARTBEAT_URL", rules.url) }
      : undefined,
    inspector: subscribers.includes("inspector") ? { ...listeningFrom(env), ...keepingFrom(env) } : undefined,
    history: subscribers.includes("history") ? historyOf(env) : undefined,
    metricsDetail: detailOf(tidy(env.GRAMSCOPE_METRICS_DETAIL)),
  };
}

function subscribersOf(value: string): SubscriberName[] {
  const names = value.split(/[\s,]+/).filter((name) => name !== "");
  const rule = oneOf(...SUBSCRIBERS);
  const wrong = names.find((name) => !rule.accepts(name.toLowerCase()));
  if (wrong !== undefined) refuse("GRAMSCOPE", `a comma-separated list, each ${rule.allowed}`, wrong);
  const chosen = new Set(names.map((name) => name.toLowerCase() as SubscriberName));
  // It does all that the other does, and both would send each log line.
  if (chosen.has("otlp")) chosen.delete("opentelemetry");
  return [...chosen];
}

function portOf(value: string): number | "off" {
  if (value === "") return METRICS_PORT;
  if (value.toLowerCase() === "off") return "off";
  if (PORT.accepts(value)) return Number(value);
  return refuse("GRAMSCOPE_METRICS_PORT", 'a whole number from 0 to 65535, or "off"', value);
}

function detailOf(value: string): Detail | undefined {
  const detail = value.toLowerCase();
  if (detail === "bot" || detail === "fleet") return detail;
  return value === "" ? undefined : refuse("GRAMSCOPE_METRICS_DETAIL", '"bot" or "fleet"', value);
}

function outgoingCallsOf(value: string): Settings["outgoingCalls"] {
  if (value.toLowerCase() === "all") return "all";
  if (SWITCH.accepts(value)) return /^(?:true|1)$/i.test(value);
  return value === "" ? undefined : refuse("GRAMSCOPE_OUTGOING_CALLS", '"true", "false" or "all"', value);
}

function notifyOf(env: NodeJS.ProcessEnv): NotifyChatOptions {
  const { chatId, threadId, token, apiRoot, digest, inspectorUrl } = notifyRules;
  const thread = optional(env, "GRAMSCOPE_NOTIFY_THREAD", {
    ...threadId,
    accepts: (text) => threadId.accepts(Number(text)),
  });
  return {
    chatId: checked(env, "GRAMSCOPE_NOTIFY_CHAT", chatId),
    threadId: thread === undefined ? undefined : Number(thread),
    token: optional(env, "GRAMSCOPE_NOTIFY_TOKEN", token),
    apiRoot: optional(env, "GRAMSCOPE_NOTIFY_API_ROOT", apiRoot),
    // Only commas part them, since a handler's name may have spaces.
    ignore: optional(env, "GRAMSCOPE_NOTIFY_IGNORE", rules.text)
      ?.split(",")
      .map((name) => name.trim())
      .filter(Boolean),
    digest: optional(env, "GRAMSCOPE_NOTIFY_DIGEST", digest),
    inspectorUrl: optional(env, "GRAMSCOPE_INSPECTOR_URL", inspectorUrl),
  };
}

function historyOf(env: NodeJS.ProcessEnv): HistoryOptions {
  return {
    path: optional(env, "GRAMSCOPE_HISTORY_PATH", historyRules.path),
    maxSize: optional(env, "GRAMSCOPE_HISTORY_MAX_SIZE", historyRules.maxSize),
    maxAge: optional(env, "GRAMSCOPE_HISTORY_MAX_AGE", historyRules.maxAge),
    includeContent: /^(?:true|1)$/i.test(optional(env, "GRAMSCOPE_HISTORY_CONTENT", SWITCH) ?? ""),
  };
}
