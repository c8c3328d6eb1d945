import { recoverMarkedVariables } from "./byte-order-mark.js";
import { adoptPm2Variables } from "./pm2.js";
import { readSettings, type Settings, type SubscriberName } from "./settings.js";

/** How the names begin of the variables that a subscriber's SDK reads. */
const SDK_PREFIXES: Partial<Record<SubscriberName, string>> = {
  opentelemetry: "OTEL_",
  otlp: "OTEL_",
  sentry: "SENTRY_",
};

/** Reads the settings, after it has put the variables that pm2 or an env file hides where they belong. */
export function loadSettings(env: NodeJS.ProcessEnv): Settings {
  adoptPm2Variables(env);
  recoverMarkedVariables(env, "GRAMSCOPE");
  const settings = readSettings(env);
  for (const subscriber of settings.subscribers) {
    const prefix = SDK_PREFIXES[subscriber];
    if (prefix !== undefined) recoverMarkedVariables(env, prefix);
  }
  return settings;
}
