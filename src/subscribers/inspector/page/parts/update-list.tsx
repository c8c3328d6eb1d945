import type { Status, UpdateRow } from "../../protocol.js";
import { duration, NONE, plural, timeOfDay } from "../format.js";
import { linkTo, type Params } from "../route.js";
import { Badge, Empty, OUTCOME_TONES } from "./layout.js";

interface ListProps {
  rows: UpdateRow[];
  status: Status;
  /** The filter to come back to. */
  params?: Params;
  /** Leaves out the heads and the minor columns. */
  isBrief?: boolean;
}

export function UpdateList({ rows, status, params, isBrief }: ListProps) {
  const longest = Math.max(status.slowAfter, ...rows.map((row) => row.duration));
  return (
    <div class={`updates ${isBrief ? "brief" : ""}`}>
      <div class="update heads" aria-hidden="true">
        <span class="when">Time</span>
        <span class="outcome">Outcome</span>
        <span class="what">Handler</span>
        <span class="kind">Type</span>
        <span class="who">Chat</span>
        <span class="took">Duration</span>
      </div>
      <ol aria-label="Updates">
        {rows.map((row) => (
          <li key={row.id}>
            <a class="update" href={linkTo(`updates/${row.id}`, params)}>
              <span class="when">{timeOfDay(row.time)}</span>
              <span class="outcome">
                <Badge tone={OUTCOME_TONES[row.outcome]}>{row.outcome}</Badge>
              </span>
              <span class="what">
                <code>{nameOf(row)}</code>
                <Remark row={row} />
              </span>
              <span class="kind">{status.bots.length > 1 ? `${row.bot} · ${row.type}` : row.type}</span>
              <span class="who">{row.chatId ?? NONE}</span>
              <span class={`took ${row.duration >= status.slowAfter ? "slow" : ""}`}>
                {duration(row.duration)}
                <span class="meter">
                  <span style={{ width: `${100 * Math.sqrt(row.duration / longest)}%` }} />
                </span>
              </span>
            </a>
          </li>
        ))}
      </ol>
    </div>
  );
}

/** The step that an update is known by. */
export function nameOf(row: UpdateRow): string {
  return row.stuckIn[0] ?? row.haltedBy ?? row.handler ?? row.type;
}

/** The one thing most worth knowing about an update. */
function Remark({ row }: { row: UpdateRow }) {
  if (row.outcome === "running") return <span class="ink busy">{waitOf(row)}</span>;
  if (row.errors.length > 0) return <bdi class="ink bad">{row.errors[0]}</bdi>;
  if (row.unanswered) return <span class="ink warn">query not answered</span>;
  if (row.failedCalls > 0) return <span class="ink warn">{plural(row.failedCalls, "failed call")}</span>;
  return <bdi class="muted">{row.preview}</bdi>;
}

function waitOf({ stuckIn: [step, call] }: UpdateRow): string {
  if (call) return `waiting for ${call}`;
  return step ? "running this step" : "in no known step";
}

export function NoUpdates({ status }: { status: Status }) {
  const username = status.bots.find((bot) => bot.username)?.username;
  return (
    <Empty icon="updates" title="No updates yet">
      Send {username ? <strong>@{username}</strong> : "your bot"} a message in Telegram, and it shows up here
      within a second.
    </Empty>
  );
}
