import { useState } from "preact/hooks";
import { useApi } from "../api.js";
import { count } from "../format.js";
import { useKeys } from "../keys.js";
import { clearFilters, FILTER_NAMES, Filters } from "../parts/filters.js";
import { Icon } from "../parts/icons.js";
import { Empty, Heading, type ScreenProps } from "../parts/layout.js";
import { NoUpdates, UpdateList } from "../parts/update-list.js";
import { setParams } from "../route.js";

const PAGE = 50;
const MOST = 1000;

export function Updates({ route, status }: ScreenProps) {
  const { params } = route;
  const [limit, setLimit] = useState(PAGE);
  // A pause is a filter too: no update newer than this one. So it survives a look at an update.
  const isPaused = params.from !== undefined;
  const list = useApi("updates", { ...params, limit }, isPaused).data;
  const togglePause = (): void => setParams({ from: isPaused ? undefined : list?.lastId });
  useKeys({ p: togglePause, j: () => moveFocus(1), k: () => moveFocus(-1) });
  const isFiltered = isPaused || FILTER_NAMES.some((name) => params[name]);

  return (
    <>
      <Heading
        title="Updates"
        about={isPaused ? "Paused. Newer updates are still being kept." : "Live, with the newest first."}
      >
        <button type="button" class={isPaused ? "primary" : ""} onClick={togglePause} aria-keyshortcuts="p">
          <Icon name={isPaused ? "play" : "pause"} />
          {isPaused ? "Resume" : "Pause"}
        </button>
      </Heading>
      <Filters route={route} status={status} />
      {list && (
        <div class="card">
          {list.rows.length > 0 ? (
            <UpdateList rows={list.rows} status={status} params={params} />
          ) : isFiltered && status.memory.updates > 0 ? (
            <Empty icon="search" title="No update matches">
              The inspector holds {count(status.memory.updates)}, and drops older ones to make room.
              <button type="button" onClick={showEverything}>
                Show all updates
              </button>
            </Empty>
          ) : (
            <NoUpdates status={status} />
          )}
        </div>
      )}
      {list?.more &&
        (limit < MOST ? (
          <button type="button" class="more" onClick={() => setLimit(Math.min(limit * 3, MOST))}>
            Show older updates
          </button>
        ) : (
          <p class="footnote">These are the newest {count(MOST)}. Narrow the filter to reach older ones.</p>
        ))}
    </>
  );
}

function showEverything(): void {
  clearFilters();
  setParams({ from: undefined });
}

function moveFocus(by: number): void {
  const links = [...document.querySelectorAll<HTMLElement>("a.update")];
  links[Math.max(0, links.indexOf(document.activeElement as HTMLElement) + by)]?.focus();
}
