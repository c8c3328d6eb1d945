import { hostOf, optional, PORT, SWITCH, tidy } from "../../options/variables.js";
import { tokenRule } from "../shared/access.js";
import type { InspectorOptions, ListenOptions, MountOptions } from "./options.js";

// Each of these fills the options that were not given from their variables. The preload uses them too.

export function keepingFrom(env: NodeJS.ProcessEnv, given: InspectorOptions = {}): InspectorOptions {
  const isOn = (name: string): boolean => /^(?:true|1)$/i.test(optional(env, name, SWITCH) ?? "");
  return {
    ...given,
    includeContent: given.includeContent ?? isOn("GRAMSCOPE_INSPECTOR_CONTENT"),
    readOnly: given.readOnly ?? (isOn("GRAMSCOPE_INSPECTOR_READ_ONLY") || undefined),
  };
}

export function hostFrom(env: NodeJS.ProcessEnv): string {
  return hostOf("GRAMSCOPE_INSPECTOR_HOST", tidy(env.GRAMSCOPE_INSPECTOR_HOST));
}

export function listeningFrom(env: NodeJS.ProcessEnv, given: ListenOptions = {}): ListenOptions {
  const port = given.port ?? optional(env, "GRAMSCOPE_INSPECTOR_PORT", PORT);
  const host = given.host ?? hostFrom(env);
  const names = tidy(env.GRAMSCOPE_INSPECTOR_ALLOWED_HOSTS).match(/[^\s,]+/g) ?? [];
  return {
    ...given,
    port: port === undefined ? undefined : Number(port),
    host,
    token: given.token ?? optional(env, "GRAMSCOPE_INSPECTOR_TOKEN", tokenRule(host)),
    allowedHosts:
      given.allowedHosts ?? names.map((name) => hostOf("GRAMSCOPE_INSPECTOR_ALLOWED_HOSTS", name)),
  };
}

export function mountingFrom(env: NodeJS.ProcessEnv, given: MountOptions): MountOptions & { token: string } {
  const rule = tokenRule();
  const token = given.token ?? optional(env, "GRAMSCOPE_INSPECTOR_TOKEN", rule);
  if (token !== undefined) return { ...given, token };
  throw new TypeError(`"token" must be ${rule.allowed}. Give it, or set GRAMSCOPE_INSPECTOR_TOKEN.`);
}
