import { useRef, useState } from "preact/hooks";
import type { Status } from "../../protocol.js";
import { useApi } from "../api.js";
import { useKeys } from "../keys.js";
import { type Params, type Route, setParams } from "../route.js";
import { Icon } from "./icons.js";
import { OUTCOME_TONES } from "./layout.js";

type Options = (readonly [value: string, text: string])[];

export const FILTER_NAMES = [
  "q",
  "bot",
  "outcome",
  "handler",
  "type",
  "min",
  "chat",
  "user",
  "method",
  "operation",
  "fault",
  "release",
  "instance",
  "updateId",
  "command",
  "reason",
  "failed",
  "diverted",
  "unanswered",
  "noReply",
  "payments",
];

const DURATIONS: Options = [
  ["100", "100 ms or more"],
  ["500", "500 ms or more"],
  ["1000", "1 s or more"],
  ["5000", "5 s or more"],
];
/** These come from a row of another screen. */
const CHIPS = {
  method: "Calls",
  operation: "Calls",
  reason: "Failed as",
  fault: "Error",
  release: "Release",
  instance: "Process",
  updateId: "Update",
  command: "Command",
};
const FLAGS = {
  failed: "Where that failed",
  diverted: "Passed on or halted there",
  unanswered: "Query not answered",
};
const SWITCHES = { noReply: "No reply", payments: "Payments" };
/** How often the names of the handlers are asked for. */
const STEPS_INTERVAL = 5000;

/** Another filter makes another list, which begins at its first page. */
export function setFilter(changes: Params): void {
  // They say more about a handler or a method, and mean nothing without it.
  const isOrphaned = ["handler", "method", "operation"].some((name) => name in changes && !changes[name]);
  setParams({ ...changes, ...(isOrphaned && { failed: undefined, diverted: undefined }), from: undefined });
}

export function clearFilters(): void {
  setFilter(Object.fromEntries(FILTER_NAMES.map((name) => [name, undefined])));
}

interface FiltersProps {
  route: Route;
  status: Status;
  /** A key has asked for the results. */
  onDone(): void;
}

export function Filters({ route: { params }, status, onDone }: FiltersProps) {
  const search = useRef<HTMLInputElement>(null);
  const [isOpen, setOpen] = useState(false);
  const steps = useApi("steps", { turn: Math.floor(status.now / STEPS_INTERVAL) }, true).data ?? [];
  useKeys({
    "/": () => {
      search.current?.focus();
      search.current?.select();
    },
  });
  const onKeyDown = (event: KeyboardEvent): void => {
    // A list of options has its own use for the others.
    const keys =
      event.target instanceof HTMLInputElement ? ["Enter", "ArrowDown", "ArrowUp", "Escape"] : ["Escape"];
    if (event.isComposing || !keys.includes(event.key)) return;
    event.preventDefault();
    onDone();
  };

  const select = (name: string, label: string, options: Options) => {
    const value = params[name] ?? "";
    // A link may ask for something that has not happened since the bot started.
    const all =
      value === "" || options.some(([known]) => known === value) ? options : [...options, [value, value]];
    return (
      <select
        aria-label={label}
        class={value && "set"}
        value={value}
        onChange={(event) => setFilter({ [name]: event.currentTarget.value })}
      >
        <option value="">{value ? `Any ${label.toLowerCase()}` : label}</option>
        {all.map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
    );
  };
  const idField = (name: string, label: string) => (
    <input
      class={`id ${params[name] ? "set" : ""}`}
      aria-label={label}
      placeholder={label}
      value={params[name] ?? ""}
      onInput={(event) => setFilter({ [name]: event.currentTarget.value.trim() })}
    />
  );
  const inUse = FILTER_NAMES.filter((name) => params[name]).length;

  return (
    <search class={`filters ${isOpen ? "open" : ""}`} onKeyDown={onKeyDown}>
      <label class="search">
        <Icon name="search" label="Search" />
        <input
          ref={search}
          type="search"
          placeholder={status.includeContent ? "Search text or ids" : "Search names or ids"}
          value={params.q ?? ""}
          onInput={(event) => setFilter({ q: event.currentTarget.value })}
        />
        <kbd>/</kbd>
      </label>
      <button type="button" class="unfold" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <Icon name="filter" />
        Filters{inUse > 0 && ` (${inUse})`}
      </button>
      <div class="fields">
        {!status.onHistory &&
          (status.bots.length > 1 || params.bot) &&
          select("bot", "Bot", asOptions(status.bots.map(({ bot }) => bot)))}
        {select("outcome", "Outcome", [["failed", "any failure"], ...asOptions(Object.keys(OUTCOME_TONES))])}
        {select("handler", "Handler", asOptions(steps))}
        {select("type", "Type", asOptions(status.types))}
        {select("min", "Duration", DURATIONS)}
        {idField("chat", "Chat id")}
        {idField("user", "User id")}
        {Object.entries(SWITCHES).map(([name, label]) => (
          <button
            key={name}
            type="button"
            class={params[name] ? "set" : ""}
            aria-pressed={Boolean(params[name])}
            onClick={() => setFilter({ [name]: params[name] ? undefined : 1 })}
          >
            {label}
          </button>
        ))}
        {Object.entries({ ...CHIPS, ...FLAGS })
          .filter(([name]) => params[name])
          .map(([name, label]) => (
            <button
              key={name}
              type="button"
              class="set chip"
              onClick={() => setFilter({ [name]: undefined })}
            >
              <span>
                {label} {name in CHIPS && <code>{params[name]}</code>}
              </span>
              <Icon name="close" label="Remove this filter" />
            </button>
          ))}
        {inUse > 0 && (
          <button type="button" class="quiet" onClick={clearFilters}>
            Clear
          </button>
        )}
      </div>
    </search>
  );
}

function asOptions(values: string[]): Options {
  return [...new Set(values)].sort().map((value) => [value, value]);
}
