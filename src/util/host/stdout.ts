import { read } from "../values.js";

/** Standard output, where the host has one that passes lines on as they are. */
export function standardOutput(): NodeJS.WritableStream | undefined {
  // Cloudflare Workers put "stdout: " before each line.
  if (read(read(globalThis, "navigator"), "userAgent") === "Cloudflare-Workers") return undefined;
  return process.stdout ?? undefined;
}
