import { useLayoutEffect } from "preact/hooks";

// A reader's place in a list is kept in the browser's history, so that going back finds it.

export interface Place {
  /** The row that was opened, and how far below the top of the window it stood. */
  readonly id: string;
  readonly top: number;
  /** The list's own time, which keeps newer rows out. */
  readonly asOf: number;
}

/** The row that is being opened from a list. */
let opening: string | undefined;

export function keepPlace(place: Place | undefined): void {
  history.replaceState(place ? { place } : null, "");
  opening = place?.id;
}

export function keptPlace(): Place | undefined {
  return history.state?.place;
}

export function returnTo({ id, top }: Place): void {
  const row = document.querySelector<HTMLElement>(`a[data-id="${CSS.escape(id)}"]`);
  row?.focus({ preventScroll: true });
  if (row) scrollBy(0, row.getBoundingClientRect().top - top);
}

/** For the page of a row. Gives the way back: to the very place if it was opened from a list, or else to `list`. */
export function useWayBack(id: string | undefined, list: string): () => void {
  useLayoutEffect(() => {
    if (id !== undefined && id === opening) history.replaceState({ isFromList: true }, "");
    opening = undefined;
  }, [id]);
  return () => (history.state?.isFromList ? history.back() : location.assign(list));
}

/** Whether a click follows its link in this tab. */
export function isPlainClick({ button, ctrlKey, metaKey, shiftKey, altKey }: MouseEvent): boolean {
  return button === 0 && !(ctrlKey || metaKey || shiftKey || altKey);
}
