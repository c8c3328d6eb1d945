import { useRef, useState } from "preact/hooks";
import type { Status } from "../../protocol.js";
import { useApi } from "../api.js";
import { useKeys } from "../keys.js";
import { type Route, setParams } from "../route.js";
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
  "fault",
];

const DURATIONS: Options = [
  ["100", "100 ms or more"],
  ["500", "500 ms or more"],
  ["1000", "1 s or more"],
  ["5000", "5 s or more"],
];
/** These come from a row of another screen. */
const CHIPS = { method: "Calls", fault: "Fault" };

export function clearFilters(): void {
  setParams(Object.fromEntries(FILTER_NAMES.map((name) => [name, undefined])));
}

export function Filters({ route: { params }, status }: { route: Route; status: Status }) {
  const search = useRef<HTMLInputElement>(null);
  const [isOpen, setOpen] = useState(false);
  const steps = useApi("handlers").data ?? [];
  useKeys({ "/": () => search.current?.focus() });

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
        onChange={(event) => setParams({ [name]: event.currentTarget.value })}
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
      onInput={(event) => setParams({ [name]: event.currentTarget.value.trim() })}
    />
  );
  const inUse = FILTER_NAMES.filter((name) => params[name]).length;

  return (
    <search class={`filters ${isOpen ? "open" : ""}`}>
      <label class="search">
        <Icon name="search" label="Search" />
        <input
          ref={search}
          type="search"
          placeholder={status.includeContent ? "Search text or ids" : "Search names or ids"}
          value={params.q ?? ""}
          onInput={(event) => setParams({ q: event.currentTarget.value })}
        />
        <kbd>/</kbd>
      </label>
      <button type="button" class="unfold" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <Icon name="filter" />
        Filters{inUse > 0 && ` (${inUse})`}
      </button>
      <div class="fields">
        {(status.bots.length > 1 || params.bot) &&
          select("bot", "Bot", asOptions(status.bots.map(({ bot }) => bot)))}
        {select("outcome", "Outcome", [
          ["failed", "error or timeout"],
          ...asOptions(Object.keys(OUTCOME_TONES)),
        ])}
        {select("handler", "Handler", asOptions(steps.map(({ name }) => name)))}
        {select("type", "Type", asOptions(status.types))}
        {select("min", "Duration", DURATIONS)}
        {idField("chat", "Chat id")}
        {idField("user", "User id")}
        {Object.entries(CHIPS)
          .filter(([name]) => params[name])
          .map(([name, label]) => (
            <button key={name} type="button" class="set" onClick={() => setParams({ [name]: undefined })}>
              {label} <code>{params[name]}</code>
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
