import type { StepRow } from "../../protocol.js";
import { useApi } from "../api.js";
import { count } from "../format.js";
import { Empty, Heading, type ScreenProps, Segments } from "../parts/layout.js";
import { SplitBar } from "../parts/split.js";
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
  ["handler", "Handlers"],
  ["middleware", "Middleware"],
] as const;

export function Handlers({ route, status }: ScreenProps) {
  const [kind, title] = KINDS.find(([kind]) => kind === route.params.kind) ?? KINDS[0];
  const linkOf: LinkOf<StepRow> = ({ bot, name }, filter) =>
    linkTo("updates", { bot, handler: name, ...filter });
  const rows = useApi("handlers").data?.filter((row) => row.kind === kind);
  const columns: Column<StepRow>[] = [
    {
      id: "name",
      title: "Name",
      isText: true,
      sortBy: (row) => row.name,
      cell: (row) => <Name row={row} linkOf={linkOf} />,
    },
    ...botColumn<StepRow>(status),
    countColumn("Runs"),
    failuresColumn(linkOf),
    ...timeColumns(linkOf),
    {
      id: "split",
      title: "Time goes to",
      isMinor: true,
      sortBy: ({ split }) => split.http + split.db,
      cell: (row) => <SplitBar split={row.split} />,
    },
  ];
  return (
    <>
      <Heading
        title="Handlers"
        about="A step's time is its own, without the steps that it passes an update on to."
      >
        <Segments
          label="Kind of step"
          options={KINDS}
          value={kind}
          onChange={(kind) => setParams({ kind })}
        />
      </Heading>
      {rows?.length === 0 ? (
        <div class="card">
          <Empty icon="handlers" title={`No ${kind} has run yet`}>
            Each gets a row when it first runs. If yours are missing, call <code>instrument(bot)</code> before
            you add them.
          </Empty>
        </div>
      ) : (
        rows && (
          <Table
            label={title}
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

function Name({ row, linkOf }: { row: StepRow; linkOf: LinkOf<StepRow> }) {
  const { name, kind, diverted, unanswered, place } = row;
  return (
    <span class="named">
      <a class="row-link" href={linkOf(row, {})}>
        <code>{name}</code>
      </a>
      {place && <code class="site">{place}</code>}
      {diverted > 0 && (
        <Figure to={linkOf(row, { diverted: 1 })} look="tag plain">
          {count(diverted)} {kind === "handler" ? "passed on" : "halted"}
        </Figure>
      )}
      {unanswered > 0 && (
        <Figure to={linkOf(row, { unanswered: 1 })} look="tag warn">
          {count(unanswered)} unanswered
        </Figure>
      )}
    </span>
  );
}
