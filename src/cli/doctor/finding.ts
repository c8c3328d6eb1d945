/** One thing that the doctor has learned. Only a `fault` makes the command fail. */
export interface Finding {
  readonly level: "ok" | "info" | "warn" | "fault";
  /** Stays the same from release to release, for scripts. */
  readonly code: string;
  readonly message: string;
  readonly fix?: string | undefined;
}

export function fault(code: string, message: string, fix: string): Finding {
  return { level: "fault", code, message, fix };
}

/** A URL's scheme, host and port. The rest often holds a secret. */
export function withoutSecrets(address: string): string {
  // Telegram takes a webhook with no scheme for HTTPS.
  const absolute = address.includes("://") ? address : `https://${address}`;
  if (!URL.canParse(absolute)) return "an address that cannot be read";
  const { origin, pathname, search } = new URL(absolute);
  return pathname === "/" && search === "" ? origin : `${origin}/…`;
}
