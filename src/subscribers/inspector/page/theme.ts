import { useLayoutEffect, useState } from "preact/hooks";
import { recall, remember } from "./storage.js";

export type Theme = "light" | "dark";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");

const systemTheme = (): Theme => (prefersDark.matches ? "dark" : "light");

/** Puts the chosen theme on the page, before anything reads its colours. */
function apply(): Theme {
  const chosen = recall("theme");
  const theme = chosen === "light" || chosen === "dark" ? chosen : systemTheme();
  document.documentElement.dataset.theme = theme;
  return theme;
}

/** The theme, and the function that switches it. Switching back follows the system again. */
export function useTheme(): [Theme, () => void] {
  const [theme, setTheme] = useState(apply);
  useLayoutEffect(() => {
    const follow = (): void => setTheme(apply());
    prefersDark.addEventListener("change", follow);
    return () => prefersDark.removeEventListener("change", follow);
  }, []);
  const toggle = (): void => {
    const other = theme === "dark" ? "light" : "dark";
    remember("theme", other === systemTheme() ? "" : other);
    setTheme(apply());
  };
  return [theme, toggle];
}
