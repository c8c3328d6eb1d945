import type { Span } from "./entry.js";

/** Stands for a host that occurs in the update, where content is not kept. */
const LINK = "(a link in the update)";

/** What to call a span or an operation's event: `GET api.example.com`, `redis GET`, or just its name. */
export function labelOf({
  name,
  host,
  system,
  linked,
}: Pick<Span, "name" | "host" | "system" | "linked">): string {
  return [system, name, host ?? (linked && LINK)].filter(Boolean).join(" ");
}

/** How an operation ended, in a word or two: `200`, `503`, `ECONNREFUSED`. Empty if there is nothing to tell. */
export function endingOf({ status, failure, errorType }: Span): string {
  return [...new Set([status?.toString(), failure?.reason ?? errorType])].filter(Boolean).join(" ");
}

export function isStep({ kind }: Span): boolean {
  return kind === "handler" || kind === "middleware";
}
