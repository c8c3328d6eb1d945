/** A whole id of git's, by SHA-1 or SHA-256. */
export const COMMIT = /^[\da-f]{40,64}$/;

/** A release as a person would say it: a commit by its first digits. */
export function shortRelease(name: string): string {
  return COMMIT.test(name) ? name.slice(0, 7) : name;
}
