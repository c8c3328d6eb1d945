import type { FaultRow } from "../../protocol.js";
import { useApi } from "../api.js";
import { ago, count, dateAndTime } from "../format.js";
import { Empty, Heading, type ScreenProps } from "../parts/layout.js";
import { Stack } from "../parts/stack.js";
import { botColumn, type Column, countColumn, Table } from "../parts/table.js";
import { linkTo } from "../route.js";

/** An error of the start-up or of a timer has no updates to lead to. */
export function linkToFault({ id, inUpdates }: FaultRow): string | undefined {
  return inUpdates ? linkTo("updates", { fault: id }) : undefined;
}

export function Errors({ route, status }: ScreenProps) {
  const rows = useApi("errors").data;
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
    countColumn("Count"),
    seen("first", "First seen"),
    seen("last", "Last seen"),
  ];
  return (
    <>
      <Heading title="Errors" about="Errors of one type and message from one function count as one fault." />
      {rows?.length === 0 ? (
        <div class="card">
          <Empty icon="check" title="No errors">
            Whatever a handler throws shows up here with its stack, and so does what you give to{" "}
            <code>captureError()</code>.
          </Empty>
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
  const { error, handlers } = row;
  const link = linkToFault(row);
  const headline = (
    <>
      <strong>{error.errorType}</strong> <bdi>{error.errorMessage}</bdi>
    </>
  );
  return (
    <div class="fault">
      {link ? (
        <a class="row-link headline" href={link}>
          {headline}
        </a>
      ) : (
        <span class="headline">{headline}</span>
      )}
      <span class="named muted">
        <code>{[handlers.length === 0 && row.origin, row.place].filter(Boolean).join(" · ")}</code>
        {handlers.map((handler) => (
          <code key={handler.name} title={handler.place}>
            {handler.name} ×{count(handler.count)}
          </code>
        ))}
        {row.crashed && <span class="tag bad">uncaught</span>}
      </span>
      <details>
        <summary>Stack</summary>
        <Stack chain={error.chain} />
      </details>
    </div>
  );
}
