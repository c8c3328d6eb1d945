import type { Split } from "../../protocol.js";
import { duration, percent } from "../format.js";

const PARTS = [
  { key: "telegram", label: "Telegram", look: "request" },
  { key: "http", label: "HTTP", look: "http" },
  { key: "db", label: "Database", look: "db" },
  { key: "rest", label: "The rest", look: "whole" },
] as const;

function partsOf(split: Split) {
  return PARTS.map((part) => ({ ...part, time: split[part.key] })).filter(({ time }) => time > 0);
}

/** Each part with its time. */
export function SplitLegend({ split }: { split: Split }) {
  return (
    <ul class="legend split-legend" aria-label="Where the time went">
      {partsOf(split).map(({ key, label, look, time }) => (
        <li key={key} class={look}>
          <span class="swatch" />
          {label} <strong>{duration(time)}</strong>
        </li>
      ))}
    </ul>
  );
}

/** The parts as one bar, with the largest in words. */
export function SplitBar({ split }: { split: Split }) {
  const parts = partsOf(split);
  const whole = parts.reduce((sum, { time }) => sum + time, 0);
  const words = ({ label, time }: (typeof parts)[number]): string => `${label} ${percent(time, whole)}`;
  const [largest] = parts.toSorted((a, b) => b.time - a.time);
  const all = parts.map(words).join(", ");
  return (
    largest && (
      <span class="split" title={all}>
        <span class="parts" role="img" aria-label={all}>
          {parts.map(({ key, look, time }) => (
            <span key={key} class={look} style={{ width: `${(100 * time) / whole}%` }} />
          ))}
        </span>
        <span class="muted" aria-hidden="true">
          {words(largest)}
        </span>
      </span>
    )
  );
}
