import { isIP } from "node:net";
import { describeValue, oneOf, type Rule, rules } from "../options/check.js";
import type { InspectorOptions, ListenOptions } from "../subscribers/inspector/index.js";
import type { HeartbeatOptions } from "../subscribers/notify/heartbeat.js";
import { type NotifyChatOptions, notifyRules } from "../subscribers/notify/options.js";
import { tokenRule } from "../subscribers/shared/access.js";
import type { Detail } from "../subscribers/shared/metrics/options.js";
import { unquote } from "../util/text.js";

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
  /** Where `prometheus` serves. Absent when the app serves the registry itself. */
  readonly metrics: Address | undefined;
  /** These are read only for a subscriber that is on. */
  readonly notify?: NotifyChatOptions | undefined;
  readonly heartbeat?: HeartbeatOptions | undefined;
  readonly inspector?: (InspectorOptions & ListenOptions) | undefined;
  readonly metricsDetail: Detail | undefined;
}

const DEFAULT_METRICS: Address = { port: 9464, host: "127.0.0.1" };
const PORT: Rule = {
  allowed: "a whole number from 0 to 65535",
  accepts: (text) => /^\d+$/.test(String(text)) && Number(text) <= 65_535,
};
const SWITCH: Rule = {
  allowed: '"true" or "false"',
  accepts: (text) => /^(?:true|false|1|0)$/i.test(String(text)),
};
const HOST_NAME = /^(?![\d.]+$)[a-z\d_](?:[a-z\d_.-]*[a-z\d])?$/;

/** Throws a TypeError that names the first wrong variable, and what is allowed. An empty one is unset. */
export function readSettings(env: NodeJS.ProcessEnv): Settings {
  const port = portOf(tidy(env.GRAMSCOPE_METRICS_PORT));
  const host = hostOf("GRAMSCOPE_METRICS_HOST", tidy(env.GRAMSCOPE_METRICS_HOST));
  const subscribers = subscribersOf(tidy(env.GRAMSCOPE));
  return {
    subscribers,
    name: tidy(env.GRAMSCOPE_NAME) || undefined,
    metrics: port === "off" ? undefined : { port, host },
    notify: subscribers.includes("notify") ? notifyOf(env) : undefined,
    heartbeat: subscribers.includes("heartbeat")
      ? { url: checked(env, "GRAMSCOPE_HEARTBEAT_URL", rules.url) }
      : undefined,
    inspector: subscribers.includes("inspector") ? inspectorOf(env) : undefined,
    metricsDetail: detailOf(tidy(env.GRAMSCOPE_METRICS_DETAIL)),
  };
}

function tidy(value = ""): string {
  return unquote(value).replace(/,$/, "").trim();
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
  if (value === "") return DEFAULT_METRICS.port;
  if (value.toLowerCase() === "off") return "off";
  if (PORT.accepts(value)) return Number(value);
  return refuse("GRAMSCOPE_METRICS_PORT", 'a whole number from 0 to 65535, or "off"', value);
}

function hostOf(variable: string, value: string): string {
  if (value === "") return DEFAULT_METRICS.host;
  const host = value.toLowerCase().replace(/^\[(.*)\]$/, "$1");
  if (isIP(host) !== 0 || HOST_NAME.test(host)) return host;
  return refuse(variable, "an IP address or a host name, with no scheme or port", value);
}

function detailOf(value: string): Detail | undefined {
  const detail = value.toLowerCase();
  if (detail === "bot" || detail === "fleet") return detail;
  return value === "" ? undefined : refuse("GRAMSCOPE_METRICS_DETAIL", '"bot" or "fleet"', value);
}

function notifyOf(env: NodeJS.ProcessEnv): NotifyChatOptions {
  const { chatId, threadId, token } = notifyRules;
  const thread = optional(env, "GRAMSCOPE_NOTIFY_THREAD", {
    ...threadId,
    accepts: (text) => threadId.accepts(Number(text)),
  });
  return {
    chatId: checked(env, "GRAMSCOPE_NOTIFY_CHAT", chatId),
    threadId: thread === undefined ? undefined : Number(thread),
    token: optional(env, "GRAMSCOPE_NOTIFY_TOKEN", token),
  };
}

function inspectorOf(env: NodeJS.ProcessEnv): Settings["inspector"] {
  const port = optional(env, "GRAMSCOPE_INSPECTOR_PORT", PORT);
  const host = hostOf("GRAMSCOPE_INSPECTOR_HOST", tidy(env.GRAMSCOPE_INSPECTOR_HOST));
  const names = tidy(env.GRAMSCOPE_INSPECTOR_ALLOWED_HOSTS).match(/[^\s,]+/g) ?? [];
  return {
    port: port === undefined ? undefined : Number(port),
    host,
    token: optional(env, "GRAMSCOPE_INSPECTOR_TOKEN", tokenRule(host)),
    allowedHosts: names.map((name) => hostOf("GRAMSCOPE_INSPECTOR_ALLOWED_HOSTS", name)),
    includeContent: /^(?:true|1)$/i.test(optional(env, "GRAMSCOPE_INSPECTOR_CONTENT", SWITCH) ?? ""),
  };
}

function optional(env: NodeJS.ProcessEnv, variable: string, rule: Rule): string | undefined {
  return tidy(env[variable]) === "" ? undefined : checked(env, variable, rule);
}

function checked(env: NodeJS.ProcessEnv, variable: string, rule: Rule): string {
  const value = tidy(env[variable]);
  if (rule.accepts(value)) return value;
  if (value !== "" && !rule.secret) refuse(variable, rule.allowed, value);
  throw new TypeError(`gramscope/register: ${variable} must be set to ${rule.allowed}.`);
}

function refuse(variable: string, allowed: string, value: string): never {
  throw new TypeError(`gramscope/register: ${variable} must be ${allowed}, not ${describeValue(value)}.`);
}
