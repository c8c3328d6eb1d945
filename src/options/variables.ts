import { isIP } from "node:net";
import { unquote } from "../util/text.js";
import { describeValue, type Rule } from "./check.js";

// Options that come from the environment. An empty variable is unset.

export const PORT: Rule = {
  allowed: "a whole number from 0 to 65535",
  accepts: (text) => /^\d+$/.test(String(text)) && Number(text) <= 65_535,
};
export const SWITCH: Rule = {
  allowed: '"true" or "false"',
  accepts: (text) => /^(?:true|false|1|0)$/i.test(String(text)),
};
const HOST_NAME = /^(?![\d.]+$)[a-z\d_](?:[a-z\d_.-]*[a-z\d])?$/;

/** Runs `read`, and puts the name of `caller` before its complaint about a variable. */
export function readFor<Value>(caller: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw error instanceof TypeError ? new TypeError(`${caller}: ${error.message}`) : error;
  }
}

export function tidy(value = ""): string {
  return unquote(value).replace(/,$/, "").trim();
}

export function hostOf(variable: string, value: string): string {
  if (value === "") return "127.0.0.1";
  const host = value.toLowerCase().replace(/^\[(.*)\]$/, "$1");
  if (isIP(host) !== 0 || HOST_NAME.test(host)) return host;
  return refuse(variable, "an IP address or a host name, with no scheme or port", value);
}

export function optional(env: NodeJS.ProcessEnv, variable: string, rule: Rule): string | undefined {
  return tidy(env[variable]) === "" ? undefined : checked(env, variable, rule);
}

export function checked(env: NodeJS.ProcessEnv, variable: string, rule: Rule): string {
  const value = tidy(env[variable]);
  if (rule.accepts(value)) return value;
  if (value !== "" && !rule.secret) refuse(variable, rule.allowed, value);
  throw new TypeError(`${variable} must be set to ${rule.allowed}.`);
}

export function refuse(variable: string, allowed: string, value: string): never {
  throw new TypeError(`${variable} must be ${allowed}, not ${describeValue(value)}.`);
}
