/** A place in the bot's code, or in a package. */
interface Site {
  readonly function?: string | undefined;
  readonly file?: string | undefined;
  readonly line?: number | undefined;
  readonly package?: string | undefined;
}

/** `placeOrder (src/orders.ts:14)`, or `client.js:315 in grammy`. */
export function describeSite(site: Site | undefined): string | undefined {
  if (site?.file === undefined) return undefined;
  const place = site.line === undefined ? site.file : `${site.file}:${site.line}`;
  if (site.package) return `${place} in ${site.package}`;
  return site.function ? `${site.function} (${place})` : place;
}

/** `"command:buy" at placeOrder (src/orders.ts:14)`, for a sentence about a handler or middleware. */
export function describeStep({ name, site }: { name: string; site?: Site | undefined }): string {
  const place = describeSite(site);
  return place === undefined ? `"${name}"` : `"${name}" at ${place}`;
}
