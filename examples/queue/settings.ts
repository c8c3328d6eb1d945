import type { Update } from "grammy/types";

export const QUEUE = "updates";

/** What travels through Redis. */
export interface UpdateJob {
  update: Update;
  /** The trace context, in the headers that would carry it over HTTP. */
  carrier: Record<string, string>;
}

export function setting(name: string, fallback?: string): string {
  const value = process.env[name] || fallback;
  if (value === undefined) throw new Error(`Set the environment variable ${name}.`);
  return value;
}

export const connection = { url: setting("REDIS_URL") };
