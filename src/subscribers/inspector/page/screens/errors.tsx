import { shortRelease } from "../../../../util/commit.js";
import type { FaultRow, Status } from "../../protocol.js";
import { useApi } from "../api.js";
import { ago, count, dateAndTime, moment, NONE } from "../format.js";
import { Icon } from "../parts/icons.js";
import { Empty, Heading, type ScreenProps, Segments, type Tone } from "../parts/layout.js";
import { botColumn, type Column, Table } from "../parts/table.js";
import { linkTo, setParams } from "../route.js";

export const STATE_TONES: Record<FaultRow["state"], Tone> = {
  open: "warn",
  regressed: "bad",
  resolved: "good",
  muted: "plain",
};
const SHOWN = [
  ["open", "Open"],
  ["resolved", "Resolved"],
  ["muted", "Muted"],
  ["all", "All"],
] as const;

export const needsLook = ({ state }: FaultRow): boolean => state === "open" || state === "regressed";

/** Memory begins again with each restart, so it must not sound like an all-clear. */
export const nothingThrown = ({ onHistory, since }: Status): string =>
  onHistory
    ? "Nothing has thrown in this range."
    : `Nothing has thrown since the start, at ${moment(since)}.`;

export function Errors({ route, status }: ScreenProps) {
  const { release } = route.params;
  const [shown] = SHOWN.find(([state]) => state === route.params.state) ?? SHOWN[0];
  const all = useApi("errors", { release }).data;
  const rows = all?.filter(
    (row) => shown === "all" || (shown === "open" ? needsLook(row) : row.state === shown),
  );
  const seen = (id: "first" | "last", title: string): Column<FaultRow> => ({
    id,
    title,
    isMinor: true,
    sortBy: (row) => row[id],
    cell: (row) => <span title={dateAndTime(row[id])}>{ago(row[id], status.now)}</span>,
  });
  const columns: Column<FaultRow>[] = [
    {
      id: "error",
      title: "Error",
      isText: true,
      sortBy: (row) => row.error.errorType,
      cell: (row) => <Fault row={row} />,
    },
    ...botColumn<FaultRow>(status),
    {
      id: "count",
      title: "Count",
      sortBy: (row) => row.count,
      cell: (row) => (
        <a
          class="figure-link"
          href={row.inUpdates ? linkTo("updates", { fault: row.id }) : linkTo(`errors/${row.id}`)}
        >
          {count(row.count)}
        </a>
      ),
    },
    {
      id: "users",
      title: "Users ever",
      isMinor: true,
      sortBy: (row) => row.users,
      cell: (row) =>
        row.users === 0 ? (
          NONE
        ) : (
          <a class="figure-link" href={linkTo(`errors/${row.id}`)}>
            {count(row.users)}
          </a>
        ),
    },
    seen("first", "First seen"),
    seen("last", "Last seen"),
  ];
  return (
    <>
      <Heading title="Errors" about="Errors of one type and message from one function count as one fault.">
        {release && (
          <button type="button" class="set" onClick={() => setParams({ release: undefined })}>
            New in <code>{shortRelease(release)}</code>
            <Icon name="close" label="Remove this filter" />
          </button>
        )}
        {status.onHistory && (
          <Segments label="State" options={SHOWN} value={shown} onChange={(state) => setParams({ state })} />
        )}
      </Heading>
      {rows?.length === 0 ? (
        <div class="card">
          {all?.length ? (
            <Empty icon="check" title={`No ${shown} errors`}>
              The errors of this range are in other states.
            </Empty>
          ) : (
            <Empty icon="check" title="No errors">
              {nothingThrown(status)} What a handler throws shows up here, and so does what you give to{" "}
              <code>captureError()</code>.
            </Empty>
          )}
        </div>
      ) : (
        rows && (
          <Table
            label="Errors"
            rows={rows}
            columns={columns}
            keyOf={(row) => row.id}
            route={route}
            usualSort="-count"
          />
        )
      )}
    </>
  );
}

function Fault({ row }: { row: FaultRow }) {
  const { error, handlers, state } = row;
  return (
    <div class="fault">
      <a class="row-link headline" href={linkTo(`errors/${row.id}`)}>
        <strong>{error.errorType}</strong> <bdi>{error.errorMessage}</bdi>
      </a>
      <span class="named muted">
        {state !== "open" && <span class={`tag ${STATE_TONES[state]}`}>{state}</span>}
        {row.crashed && <span class="tag bad">uncaught</span>}
        <code>{[handlers.length === 0 && row.origin, row.place].filter(Boolean).join(" · ")}</code>
        {handlers.map((handler) => (
          <code key={handler.name} title={handler.place}>
            {handler.name} ×{count(handler.count)}
          </code>
        ))}
      </span>
    </div>
  );
}
