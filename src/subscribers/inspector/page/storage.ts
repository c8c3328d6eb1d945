import { useLayoutEffect, useState } from "preact/hooks";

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
  // The browser tells only the other tabs.
  dispatchEvent(new Event("storage"));
}

/** A remembered value, which follows every change in this tab or another. */
export function useRemembered(name: string): string {
  const [value, setValue] = useState(() => recall(name));
  useLayoutEffect(() => {
    const follow = (): void => setValue(recall(name));
    addEventListener("storage", follow);
    follow();
    return () => removeEventListener("storage", follow);
  }, [name]);
  return value;
}
