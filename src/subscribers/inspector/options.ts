import { isIPv6 } from "node:net";
import { type Rule, rules } from "../../options/check.js";
import { tokenRule } from "../shared/access.js";
import { portRule } from "../shared/listen.js";

/**
 * What an inspector keeps.
 *
 * @example
 * const options: InspectorOptions = { includeContent: true, maxMemory: 50_000_000 };
 */
export interface InspectorOptions {
  /** Keeps what users sent and what the bot sent back, and offers each update as a test. Default false. */
  includeContent?: boolean | undefined;
  /** Bytes for all that it keeps. Default 20 MB. */
  maxMemory?: number | undefined;
  /** Milliseconds from which an update counts as slow, and is kept as long as a failed one. Default 1,000. */
  slowAfter?: number | undefined;
  /** Keeps the page from resolving, muting and reopening errors in the history. Default false. */
  readOnly?: boolean | undefined;
}

/**
 * Where an inspector listens, and who may look. What is not given is read from `GRAMSCOPE_INSPECTOR_PORT` and its like.
 *
 * @example
 * const options: ListenOptions = { port: 9440, token: process.env.INSPECTOR_TOKEN };
 */
export interface ListenOptions {
  /** 0 takes any free port. The default is 9440, or any free port if that is taken. */
  port?: number | undefined;
  /** The address to listen on. Default `127.0.0.1`; a container needs `0.0.0.0`. */
  host?: string | undefined;
  /** The default is a random one, which changes with each start. Beyond loopback it needs 16 characters. */
  token?: string | undefined;
  /** Further host names that a browser may reach it by, as through a proxy. */
  allowedHosts?: readonly string[] | undefined;
  /** Keeps it from printing its link on standard error. Default false. */
  quiet?: boolean | undefined;
}

/**
 * Where an inspector stands in your own server, and who may look.
 *
 * @example
 * const options: MountOptions = { path: "/inspector", token };
 */
export interface MountOptions {
  /** At least 16 characters. It is required, unless `GRAMSCOPE_INSPECTOR_TOKEN` is set. */
  token?: string | undefined;
  /** The one path to answer, as the browser asks for it. Without it, the handler answers every request that you give it. */
  path?: string | undefined;
}

const LEAST_MEMORY = 2_000_000;

export const inspectorRules: Record<keyof InspectorOptions, Rule> = {
  includeContent: rules.boolean,
  maxMemory: {
    allowed: `a number of bytes from ${LEAST_MEMORY} up`,
    accepts: (value) => Number.isFinite(value) && (value as number) >= LEAST_MEMORY,
  },
  slowAfter: rules.milliseconds,
  readOnly: rules.boolean,
};

/** The host decides how long the token must be. */
export function listenRules(host: unknown): Record<keyof ListenOptions, Rule> {
  return {
    port: portRule,
    host: rules.text,
    token: tokenRule(String(host)),
    allowedHosts: {
      allowed: "an array of host names, with no scheme or port",
      accepts: (value) =>
        Array.isArray(value) &&
        value.every((name) => typeof name === "string" && (/^[\w.-]+$/.test(name) || isIPv6(name))),
    },
    quiet: rules.boolean,
  };
}

export const mountRules: Record<keyof MountOptions, Rule> = {
  token: tokenRule(),
  path: {
    allowed: 'a path such as "/inspector"',
    accepts: (value) => typeof value === "string" && /^\/[^?#\s]*$/.test(value),
  },
};
