import { useRef, useState } from "preact/hooks";
import type { Status } from "../../protocol.js";
import { timeOfDay } from "../format.js";
import { linkTo } from "../route.js";
import { Icon } from "./icons.js";

/** When the bot restarted, if it has since the page was opened, and the function that dismisses the news. */
export function useRestart(status: Status | undefined): [number | undefined, () => void] {
  // The history may come on a moment after the inspector, with a start of its own.
  const firsts = useRef<Partial<Record<"history" | "memory", number>>>({}).current;
  const [dismissed, setDismissed] = useState(0);
  const started = status?.started;
  const kept = status?.onHistory ? "history" : "memory";
  firsts[kept] ??= started;
  const isNews = started !== undefined && started > Math.max(firsts[kept] ?? 0, dismissed);
  return [isNews ? started : undefined, () => setDismissed(started ?? 0)];
}

export function Restarted({ at, status, onDismiss }: { at: number; status: Status; onDismiss(): void }) {
  return (
    <div class="notice busy restarted" role="alert">
      <Icon name="info" />
      <p>
        <strong>The bot restarted at {timeOfDay(at)}.</strong>{" "}
        {status.onHistory ? (
          <a href={linkTo("releases")}>See how the last process ended.</a>
        ) : (
          "The updates and errors from before are gone, since they were only in memory."
        )}
      </p>
      <button type="button" class="quiet" onClick={onDismiss}>
        <Icon name="close" label="Dismiss" />
      </button>
    </div>
  );
}
