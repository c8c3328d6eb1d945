import type { MethodRow } from "../../protocol.js";
import { useApi } from "../api.js";
import { count } from "../format.js";
import { Empty, Heading, type ScreenProps } from "../parts/layout.js";
import { botColumn, type Column, countColumn, failuresColumn, Table, timeColumns } from "../parts/table.js";
import { linkTo } from "../route.js";

export function Calls({ route, status }: ScreenProps) {
  const rows = useApi("calls").data;
  const columns: Column<MethodRow>[] = [
    {
      id: "name",
      title: "Method",
      isText: true,
      sortBy: (row) => row.name,
      cell: (row) => <Method row={row} />,
    },
    ...botColumn<MethodRow>(status),
    countColumn("Calls"),
    failuresColumn(),
    ...timeColumns<MethodRow>(),
  ];
  return (
    <>
      <Heading
        title="API calls"
        about="Each attempt counts. getUpdates is slow by design, as it waits for updates."
      />
      {rows?.length === 0 ? (
        <div class="card">
          <Empty icon="calls" title="No calls yet">
            Each method of the Bot API gets a row when the bot first calls it.
          </Empty>
        </div>
      ) : (
        rows && (
          <Table
            label="API calls"
            rows={rows}
            columns={columns}
            keyOf={(row) => `${row.bot} ${row.name}`}
            route={route}
            usualSort="-count"
          />
        )
      )}
    </>
  );
}

function Method({ row: { bot, name, reasons, inUpdates } }: { row: MethodRow }) {
  return (
    <span class="named">
      {inUpdates ? (
        <a class="row-link" href={linkTo("updates", { bot, method: name })}>
          <code>{name}</code>
        </a>
      ) : (
        <code title="It was called outside any update">{name}</code>
      )}
      {Object.entries(reasons).map(([reason, times]) => (
        <span key={reason} class="tag warn">
          {count(times)} {reason}
        </span>
      ))}
    </span>
  );
}
