// A browser may refuse storage. Then a value lasts as long as the page.
const unsaved = new Map<string, string>();

/** Several inspectors may stand under one origin. */
const keyOf = (name: string): string => `gramscope ${location.pathname.replace(/\/$/, "")} ${name}`;

export function recall(name: string): string {
  try {
    return unsaved.get(name) ?? localStorage.getItem(keyOf(name)) ?? "";
  } catch {
    return "";
  }
}

export function remember(name: string, value: string): void {
  try {
    localStorage.setItem(keyOf(name), value);
  } catch {
    unsaved.set(name, value);
  }
}
