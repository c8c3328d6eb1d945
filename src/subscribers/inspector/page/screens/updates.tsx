import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { UpdateList as List, Status } from "../../protocol.js";
import { useApi } from "../api.js";
import { count } from "../format.js";
import { useKeys } from "../keys.js";
import { clearFilters, FILTER_NAMES, Filters, setFilter } from "../parts/filters.js";
import { Icon } from "../parts/icons.js";
import { Empty, Heading, type ScreenProps } from "../parts/layout.js";
import { moveFocus, NoUpdates, orderIn, UpdateList } from "../parts/update-list.js";
import { keepPlace, keptPlace, returnTo } from "../place.js";
import { linkTo, queryOf, type Route, setParams } from "../route.js";

const ORDERS = {
  newest: "the newest first",
  duration: "the slowest first",
  firstReply: "the slowest first reply first",
};
/** Whoever has scrolled this far is reading, and not watching. */
const READING = 200;

export function Updates({ route, status, isLive }: ScreenProps) {
  const { params } = route;
  const order = orderIn(params);
  const { list, isPending, isPaused, hold, togglePause } = useHeldList(route);
  const goToResults = useResults(isPending);
  useKeys({ p: togglePause, j: () => moveFocus(1), k: () => moveFocus(-1) });
  const state = params.from
    ? "A later page"
    : isPaused
      ? "Paused"
      : isLive && !params.until
        ? "Live"
        : "As kept";

  return (
    <>
      <Heading title="Updates" about={`${state}, with ${ORDERS[order]}.`}>
        <button type="button" class={isPaused ? "primary" : ""} onClick={togglePause} aria-keyshortcuts="p">
          <Icon name={isPaused ? "play" : "pause"} />
          {isPaused ? "Resume" : "Pause"}
        </button>
      </Heading>
      <Filters route={route} status={status} onDone={goToResults} />
      {list && (
        <div
          class="card"
          aria-busy={isPending}
          onFocusIn={({ target }) => target instanceof HTMLAnchorElement && hold()}
        >
          {list.rows.length > 0 ? (
            <UpdateList
              rows={list.rows}
              status={status}
              params={params}
              thinned={list.thinned}
              hasMore={list.more}
              onSort={(order) => setFilter({ order: order === "newest" ? undefined : order })}
              onOpen={(id, top) => keepPlace({ id, top, asOf: list.asOf })}
            />
          ) : (
            <NoMatch params={params} status={status} />
          )}
        </div>
      )}
      {list && <Pages list={list} params={params} />}
    </>
  );
}

/** The list is live until it is paused, which the URL keeps, or until somebody begins to read it. */
function useHeldList({ params }: Route) {
  const query = queryOf(params);
  const place = useRef(keptPlace());
  const [held, setHeld] = useState(place.current && { query, asOf: place.current.asOf });
  const asOf = params.asOf ?? (held?.query === query ? held.asOf : undefined);
  const isPaused = asOf !== undefined || params.from !== undefined;
  // A paused list still follows those of its updates that are running.
  const [hasRunning, setRunning] = useState(false);
  const { data: list, isPending = false } = useApi("updates", { ...params, asOf }, isPaused && !hasRunning);

  const hold = (): void => setHeld(list && !isPending ? { query, asOf: list.asOf } : held);
  const release = (): void => {
    setHeld(undefined);
    keepPlace(undefined);
  };
  const togglePause = (): void => {
    release();
    setParams(isPaused ? { asOf: undefined, from: undefined } : { asOf: list?.asOf });
  };

  useLayoutEffect(() => {
    setRunning(list?.rows.some(({ outcome }) => outcome === "running") ?? false);
    if (list && place.current) returnTo(place.current);
    if (list) place.current = undefined;
  }, [list]);
  useLayoutEffect(() => {
    if (held && held.query !== query) setHeld(undefined);
  }, [query]);
  useLayoutEffect(() => scrollTo(0, 0), [params.from]);
  // Not `useEffect`, whose listener would stay to hear the next screen scroll to its top.
  useLayoutEffect(() => {
    const follow = (): void => {
      if (scrollY > READING && !isPaused) hold();
      else if (scrollY === 0 && held && list && !document.activeElement?.matches("a.update")) release();
    };
    addEventListener("scroll", follow);
    return () => removeEventListener("scroll", follow);
  });
  return { list, isPending, isPaused, hold, togglePause };
}

/** Gives a function that moves the focus to the first result, once those of the latest filter are there. */
function useResults(isPending: boolean): () => void {
  const [isWanted, setWanted] = useState(false);
  useLayoutEffect(() => {
    if (!isWanted || isPending) return;
    setWanted(false);
    document.querySelector<HTMLElement>("a.update, .empty button")?.focus();
  }, [isWanted, isPending]);
  return () => setWanted(true);
}

function Pages({ list, params }: { list: List; params: Route["params"] }) {
  if (list.next === undefined && params.from === undefined) return null;
  const isByTime = orderIn(params) === "newest";
  // A ranking is cut into pages by count, so it must not change between them.
  const asOf = isByTime ? params.asOf : list.asOf;
  return (
    <div class="pages">
      {params.from && (
        <a class="button" href={linkTo("updates", { ...params, from: undefined, asOf: undefined })}>
          First page
        </a>
      )}
      {list.next && (
        <a class="button" href={linkTo("updates", { ...params, from: list.next, asOf })}>
          {isByTime ? "Older updates" : "Next page"}
        </a>
      )}
    </div>
  );
}

function NoMatch({ params, status }: { params: Route["params"]; status: Status }) {
  if (status.memory.updates === 0) return <NoUpdates status={status} />;
  const showEverything = (): void => {
    clearFilters();
    setParams({ asOf: undefined, order: undefined });
  };
  return (
    <Empty icon="search" title="No update matches">
      {params.method || params.operation
        ? "A call outside any update is only counted, and older updates make room for new ones."
        : `The inspector holds ${count(status.memory.updates)}, and drops older ones to make room.`}
      {[...FILTER_NAMES, "asOf", "from", "order"].some((name) => params[name]) && (
        <button type="button" onClick={showEverything}>
          Show all updates
        </button>
      )}
    </Empty>
  );
}
