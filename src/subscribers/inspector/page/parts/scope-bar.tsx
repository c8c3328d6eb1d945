import { useState } from "preact/hooks";
import type { Status } from "../../protocol.js";
import { moment } from "../format.js";
import { linkTo, type Params, type Route, setParams } from "../route.js";
import { Icon } from "./icons.js";

const WEEK = "10080";
const RANGES = [
  ["15", "Last 15 minutes"],
  ["60", "Last hour"],
  ["360", "Last 6 hours"],
  ["1440", "Last 24 hours"],
  [WEEK, "Last 7 days"],
  ["43200", "Last 30 days"],
  ["all", "All the history"],
];
const NO_RANGE = { range: undefined, since: undefined, until: undefined, from: undefined };

/** For a link to a figure that is of all time. */
export const ALL_TIME: Params = { ...NO_RANGE, range: "all" };

export const between = (since: number, until?: number): Params => ({ ...NO_RANGE, since, until });

/** It adds a step to the browser's history, so that Back zooms out again. */
export function selectRange(since: number, until: number): void {
  history.pushState(null, "", location.hash || "#/");
  setParams(between(since, until));
}

/** Whom and what time every screen is about. */
export function ScopeBar({
  route: { params },
  status,
  usualRange = WEEK,
}: {
  route: Route;
  status: Status;
  usualRange?: string | undefined;
}) {
  const [isChoosing, setChoosing] = useState(false);
  if (!status.onHistory) return null;
  const { bot = "", range = usualRange } = params;
  const [since, until] = [timeIn(params.since), timeIn(params.until)];
  const chosen = (since || until) && `${since ? moment(since) : "Start"} – ${until ? moment(until) : "now"}`;
  const bots = [...new Set([...status.bots.map(({ bot }) => bot), bot])].filter(Boolean);
  const choose = (value: string): void => {
    setChoosing(value === "custom");
    if (value !== "custom" && value !== "chosen") setParams({ ...NO_RANGE, range: value });
  };

  return (
    <div class="scope">
      <FindUser />
      {bots.length > 1 && (
        <select
          aria-label="Bot"
          class={bot && "set"}
          value={bot}
          onChange={(event) => setParams({ bot: event.currentTarget.value })}
        >
          <option value="">All bots</option>
          {bots.map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      )}
      <select
        aria-label="Range"
        class={chosen ? "set" : ""}
        value={isChoosing ? "custom" : chosen ? "chosen" : range}
        onChange={(event) => choose(event.currentTarget.value)}
      >
        {chosen && <option value="chosen">{chosen}</option>}
        {!RANGES.some(([value]) => value === range) && <option value={range}>Last {range} minutes</option>}
        {RANGES.map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
        <option value="custom">Choose times…</option>
      </select>
      {isChoosing && (
        <Times
          since={since ?? status.now - 86_400_000}
          until={until ?? status.now}
          onDone={() => setChoosing(false)}
        />
      )}
    </div>
  );
}

/** An id leads to that user's page, and anything else to a search of all updates. */
function FindUser() {
  const [text, setText] = useState("");
  const find = (event: Event): void => {
    event.preventDefault();
    const id = text.trim();
    if (id === "") return;
    location.assign(
      /^-?\d+$/.test(id) ? linkTo(`users/${id}`, NO_RANGE) : linkTo("updates", { ...ALL_TIME, q: id }),
    );
    setText("");
  };
  return (
    <form class="search" onSubmit={find}>
      <Icon name="users" />
      <input
        aria-label="Find a user by id"
        placeholder="Find user id"
        enterKeyHint="search"
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
    </form>
  );
}

/** What a drag across a chart does, for a keyboard or a finger. */
function Times({ onDone, ...given }: { since: number; until: number; onDone(): void }) {
  const [since, setSince] = useState(localText(given.since));
  const [until, setUntil] = useState(localText(given.until));
  const apply = (event: Event): void => {
    event.preventDefault();
    selectRange(Date.parse(since), Date.parse(until) + 59_999);
    onDone();
  };
  return (
    <form class="times" onSubmit={apply}>
      <label>
        From{" "}
        <input
          type="datetime-local"
          required
          max={until}
          value={since}
          onInput={(event) => setSince(event.currentTarget.value)}
        />
      </label>
      <label>
        To{" "}
        <input
          type="datetime-local"
          required
          min={since}
          value={until}
          onInput={(event) => setUntil(event.currentTarget.value)}
        />
      </label>
      <button type="submit" class="primary">
        Show
      </button>
    </form>
  );
}

function timeIn(text: string | undefined): number | undefined {
  return new Date(Math.max(Number(text), 0)).getTime() || undefined;
}

function localText(time: number): string {
  return new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}
