import { limits } from "./limits.js";
import { asNumber, asString, constantCodeOf, read } from "./values.js";

export const ATTEMPT_TIMEOUT_FLAG = "--network-family-autoselection-attempt-timeout";

/**
 * What kept a request from being answered, such as `ECONNREFUSED 127.0.0.1:8081`, for each address that was
 * tried. It reads only codes and addresses, since a client's message may quote the URL.
 */
export function networkErrorOf(error: unknown): string | undefined {
  const chain = chainOf(error);
  const attempts = chain
    .map((link) => read(link, "errors"))
    .find(Array.isArray)
    ?.slice(0, limits.causes);
  if (attempts === undefined) return chain.map(describe).findLast(Boolean);
  const each = attempts.flatMap((attempt) => describe(attempt) ?? []).join(", ");
  // Node gives every address but the last only a moment, and then never returns to it.
  const gaveUpEarly = attempts.slice(0, -1).some((attempt) => read(attempt, "code") === "ETIMEDOUT");
  if (!gaveUpEarly) return each || undefined;
  return `${each}. Node gave up early on an address that may only be slow: start it with ${ATTEMPT_TIMEOUT_FLAG}=3000`;
}

/** Whether no connection could be made. One that broke later, as a long poll's may, has reached the server. */
export function isUnreachable(networkError: string | undefined): boolean {
  return (
    networkError !== undefined && !/^(?:ECONNRESET|EPIPE|UND_ERR_(?:SOCKET|HEADERS|BODY))/.test(networkError)
  );
}

/** grammY keeps the cause in `error`. */
function chainOf(error: unknown): unknown[] {
  const chain: unknown[] = [];
  for (
    let link = error;
    link != null && chain.length < limits.causes;
    link = read(link, "cause") ?? read(link, "error")
  )
    chain.push(link);
  return chain;
}

function describe(error: unknown): string | undefined {
  const code = constantCodeOf(error);
  // node-telegram-bot-api's own codes, which say nothing of the network.
  if (code === undefined || code === "EFATAL" || code === "EPARSE") return undefined;
  const address = asString(read(error, "address"));
  const port = asNumber(read(error, "port"));
  if (address === undefined || port === undefined || !/^[\da-f.:]+$/i.test(address)) return code;
  return `${code} ${address.includes(":") ? `[${address}]` : address}:${port}`;
}
