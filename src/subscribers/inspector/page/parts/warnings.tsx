import { useState } from "preact/hooks";
import type { Status, WarningRow } from "../../protocol.js";
import { ago, plural } from "../format.js";
import { Icon } from "./icons.js";

const AT_FIRST = 3;

/** Each message says how to mend the mistake. */
export function Warnings({ status }: { status: Status }) {
  const [showsAll, setShowsAll] = useState(false);
  if (status.warnings.length === 0) return null;
  const isInfo = ({ level }: WarningRow): number => Number(level === "info");
  const warnings = status.warnings.toSorted((a, b) => isInfo(a) - isInfo(b) || b.first - a.first);
  return (
    <>
      <ul class="warnings" aria-label="Warnings">
        {(showsAll ? warnings : warnings.slice(0, AT_FIRST)).map(
          ({ bot, code, level, message, count, last }) => (
            <li key={`${bot} ${code} ${message}`} class={`notice ${level === "info" ? "busy" : "warn"}`}>
              <Icon
                name={level === "info" ? "info" : "warning"}
                label={level === "info" ? "Note" : "Warning"}
              />
              <div>
                <p class="notice-head">
                  <code>{code}</code>
                  <span>
                    {[bot, count > 1 && plural(count, "time"), ago(last, status.now)]
                      .filter(Boolean)
                      .join(" · ")}
                  </span>
                </p>
                <p>{message}</p>
              </div>
            </li>
          ),
        )}
      </ul>
      {!showsAll && warnings.length > AT_FIRST && (
        <button type="button" class="more" onClick={() => setShowsAll(true)}>
          Show all {plural(warnings.length, "warning")}
        </button>
      )}
    </>
  );
}
