import { useEffect, useState } from "preact/hooks";
import { remember } from "./storage.js";

export type Params = Record<string, string | number | undefined>;

/** `#/updates/7?bot=shop` is the screen `updates`, the id `7` and one parameter. */
export interface Route {
  screen: string;
  id: string | undefined;
  params: Record<string, string>;
}

export function queryOf(params: Params): string {
  const given = Object.entries(params).filter(([, value]) => value !== undefined && value !== "");
  return new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
}

/** The bot and the times that the reader has chosen. Every link and every request takes them along. */
export function scopeParams(): Params {
  const params = new URLSearchParams(/\?(.*)$/s.exec(location.hash)?.[1]);
  return Object.fromEntries(
    ["bot", "range", "since", "until"].map((name) => [name, params.get(name) ?? undefined]),
  );
}

export function linkTo(path: string, params: Params = {}): string {
  const query = queryOf({ ...scopeParams(), ...params });
  return `#/${path}${query && `?${query}`}`;
}

/** Changes parameters of the current screen, and adds no step to the browser's history. */
export function setParams(changes: Params): void {
  const { screen, id, params } = readRoute();
  history.replaceState(
    null,
    "",
    linkTo(id === undefined ? screen : `${screen}/${id}`, { ...params, ...changes }),
  );
  dispatchEvent(new HashChangeEvent("hashchange"));
}

export function useRoute(): Route {
  const [route, setRoute] = useState(readRoute);
  useEffect(() => {
    const follow = (): void => setRoute(readRoute());
    addEventListener("hashchange", follow);
    follow();
    return () => removeEventListener("hashchange", follow);
  }, []);
  return route;
}

/** The token in a link that the bot printed. */
export function tokenIn(link: string): string | undefined {
  return new URLSearchParams(/#(token=.*)/.exec(link)?.[1]).get("token") ?? undefined;
}

function readRoute(): Route {
  const token = location.hash.startsWith("#token=") ? tokenIn(location.hash) : undefined;
  if (token !== undefined) {
    // Out of the address bar, so that a shared link or a screenshot does not carry it.
    remember("token", token);
    history.replaceState(null, "", "#/");
  }
  const [, screen = "", id, query] = /^#\/([^/?]*)(?:\/([^?]+))?\??(.*)$/s.exec(location.hash) ?? [];
  return { screen, id, params: Object.fromEntries(new URLSearchParams(query)) };
}
