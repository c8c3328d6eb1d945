import { useState } from "preact/hooks";
import type { Status, WarningRow } from "../../protocol.js";
import { ago, dateAndTime, plural } from "../format.js";
import { linkTo, type Params } from "../route.js";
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
        {(showsAll ? warnings : warnings.slice(0, AT_FIRST)).map((warning) => (
          <Warning
            key={`${warning.bot} ${warning.code} ${warning.message}`}
            warning={warning}
            now={status.now}
          />
        ))}
      </ul>
      {!showsAll && warnings.length > AT_FIRST && (
        <button type="button" class="more" onClick={() => setShowsAll(true)}>
          Show all {plural(warnings.length, "warning")}
        </button>
      )}
    </>
  );
}

function Warning({ warning, now }: { warning: WarningRow; now: number }) {
  const { bot, code, level, message, count, last } = warning;
  const isInfo = level === "info";
  const filter = filterOf(warning);
  return (
    <li class={`notice ${isInfo ? "busy" : "warn"}`}>
      <Icon name={isInfo ? "info" : "warning"} label={isInfo ? "Note" : "Warning"} />
      <div>
        <p class="notice-head">
          <code>{code}</code>
          <span title={dateAndTime(last)}>
            {bot} · {count > 1 ? `${plural(count, "time")}, last` : "given once,"} {ago(last, now)}
          </span>
          {filter && (
            <a class="leads" href={linkTo("updates", { bot, ...filter })}>
              Show the updates
            </a>
          )}
        </p>
        <p>{message}</p>
      </div>
    </li>
  );
}

/** A warning about the set-up has no updates to lead to. */
function filterOf({ code, handler, updateId }: WarningRow): Params | undefined {
  if (code === "query_unanswered") return { handler, unanswered: 1 };
  if (handler !== undefined) return { handler };
  return updateId === undefined ? undefined : { updateId };
}
