import type { MethodRow } from "../../protocol.js";
import { useApi } from "../api.js";
import { count } from "../format.js";
import { Empty, Heading, type ScreenProps, Segments } from "../parts/layout.js";
import {
  botColumn,
  type Column,
  countColumn,
  Figure,
  failuresColumn,
  type LinkOf,
  Table,
  timeColumns,
} from "../parts/table.js";
import { linkTo, setParams } from "../route.js";

const KINDS = [
  ["method", "Telegram"],
  ["operation", "Other"],
] as const;
const WORDS = {
  method: {
    column: "Method",
    about: "Each attempt counts. getUpdates is slow by design, as it waits for updates.",
    hint: "Each method of the Bot API gets a row when the bot first calls it.",
  },
  operation: {
    column: "Operation",
    about: "The bot's HTTP and database calls, and what it times with span().",
    hint: "Each host, database command and span() gets a row when an update first uses it.",
  },
};

export function Calls({ route, status }: ScreenProps) {
  const kind = route.params.kind === "operation" ? "operation" : "method";
  const { column, about, hint } = WORDS[kind];
  const linkOf: LinkOf<MethodRow> = ({ bot, name, inUpdates }, filter) =>
    inUpdates ? linkTo("updates", { bot, [kind]: name, ...filter }) : undefined;
  const rows = useApi("calls", { kind }).data?.filter((row) => row.kind === kind);
  const columns: Column<MethodRow>[] = [
    {
      id: "name",
      title: column,
      isText: true,
      sortBy: (row) => row.name,
      cell: (row) => <Method row={row} linkOf={linkOf} />,
    },
    ...botColumn<MethodRow>(status),
    countColumn("Calls"),
    failuresColumn(linkOf),
    ...timeColumns(linkOf),
  ];
  return (
    <>
      <Heading title="API calls" about={about}>
        <Segments
          label="Kind of call"
          options={KINDS}
          value={kind}
          onChange={(kind) => setParams({ kind })}
        />
      </Heading>
      {rows?.length === 0 ? (
        <div class="card">
          <Empty icon="calls" title="No calls yet">
            {hint}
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

function Method({ row, linkOf }: { row: MethodRow; linkOf: LinkOf<MethodRow> }) {
  const link = linkOf(row, {});
  return (
    <span class="named">
      {link ? (
        <a class="row-link" href={link}>
          <code>{row.name}</code>
        </a>
      ) : (
        <code title="It was called outside any update">{row.name}</code>
      )}
      {Object.entries(row.reasons).map(([reason, times]) => (
        <Figure key={reason} to={linkOf(row, { reason })} look="tag warn">
          {count(times)} {reason}
        </Figure>
      ))}
      {Object.entries(row.descriptions).map(([description, times]) => (
        <span key={description} class="description">
          {count(times)} × <bdi>{description}</bdi>
        </span>
      ))}
    </span>
  );
}
