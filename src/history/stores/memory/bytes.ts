/** What plain data takes on V8's heap, rounded up. A test holds a full store's sum against the real heap. */
export function bytesOf(value: unknown): number {
  // One character outside Latin-1 makes a string take two bytes for each.
  if (typeof value === "string") return 24 + 2 * value.length;
  if (typeof value === "number") return 16;
  if (typeof value !== "object" || value === null) return 0;
  let bytes = Array.isArray(value) ? 184 : 40;
  if (Array.isArray(value)) for (const item of value) bytes += 8 + bytesOf(item);
  else for (const key in value) bytes += 8 + bytesOf((value as Record<string, unknown>)[key]);
  return bytes;
}
