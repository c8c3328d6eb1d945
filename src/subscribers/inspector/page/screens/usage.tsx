import type { Axis, UsageView as Counts } from "../../protocol.js";
import { useApi } from "../api.js";
import { count } from "../format.js";
import { Chart } from "../parts/chart.js";
import { Card, Empty, Figures, Heading, Line, type ScreenProps } from "../parts/layout.js";
import { between, selectRange } from "../parts/scope-bar.js";
import { type Column, Table } from "../parts/table.js";
import { linkTo } from "../route.js";

type Day = Counts["days"][number];

const DAY = 86_400_000;
const COMMANDS = 20;
const weekday = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short" });

/** Local midnight, so many days after a date such as `2026-12-31`. */
function midnight(day: string, later = 0): number {
  const date = new Date(`${day}T00:00`);
  return date.setDate(date.getDate() + later);
}

export function Usage(props: ScreenProps) {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const usage = useApi("usage", { zone }).data;
  return (
    <>
      <Heading title="Usage" about={`Each person and group counts once. Days are those of ${zone}.`} />
      {usage?.days.length === 0 ? (
        <div class="card">
          <Empty icon="users" title="Nobody in this range">
            A user counts from their first update.
          </Empty>
        </div>
      ) : (
        usage && <Found {...props} usage={usage} />
      )}
    </>
  );
}

function Found({ usage, route, theme }: ScreenProps & { usage: Counts }) {
  const byDay = (id: "newUsers" | "blocked" | "groups") => (
    <a href={linkTo("users", { sort: `-${id}` })} title="The days with the most">
      {count(usage[id])}
    </a>
  );
  const figure = (id: Exclude<keyof Day, "day">, title: string): Column<Day> => ({
    id,
    title,
    sortBy: (row) => row[id],
    cell: (row) => count(row[id]),
  });
  const columns: Column<Day>[] = [
    {
      id: "day",
      title: "Day",
      isText: true,
      sortBy: ({ day }) => day,
      cell: ({ day }) => (
        <a class="row-link" href={linkTo("updates", between(midnight(day), midnight(day, 1) - 1))}>
          {weekday.format(midnight(day))}
        </a>
      ),
    },
    figure("users", "Users"),
    figure("newUsers", "New"),
    figure("blocked", "Blocks"),
    figure("groups", "Groups"),
    figure("commands", "Commands"),
  ];
  const { axis, days } = everyDay(usage.days);
  return (
    <>
      <Figures
        facts={[
          ["Users", <a href={linkTo("updates")}>{count(usage.users)}</a>],
          ["New users", byDay("newUsers"), "not seen before"],
          ["Blocked the bot", byDay("blocked"), "and still do"],
          ["Groups", byDay("groups")],
        ]}
      />
      <Chart
        title="Users by day"
        figures={[
          { value: count(Math.max(...usage.days.map(({ users }) => users))), remark: "on the busiest day" },
        ]}
        shape="bars"
        axis={axis}
        series={[
          {
            label: "Returning",
            colour: "--chart-main",
            values: days.map((day) => (day ? day.users - day.newUsers : 0)),
          },
          { label: "New", colour: "--chart-good", values: days.map((day) => day?.newUsers ?? 0) },
        ]}
        format={(value) => count(value ?? 0)}
        theme={theme}
        onSelect={(since, until) => selectRange(dayAround(since), dayAround(until) + DAY - 1)}
      />
      <div class="thirds tops">
        <Table
          label="Days"
          rows={usage.days}
          columns={columns}
          keyOf={({ day }) => day}
          route={route}
          usualSort="-day"
        />
        <Card title="Commands">
          {usage.commands.length === 0 && (
            <p class="footnote">Only those that the bot registered are counted.</p>
          )}
          <ol class="lines">
            {usage.commands.slice(0, COMMANDS).map(({ command, count: times }) => (
              <Line key={command} href={linkTo("updates", { command })} aside={count(times)}>
                <code>/{command}</code>
              </Line>
            ))}
          </ol>
        </Card>
      </div>
    </>
  );
}

/** A bar is centred on the midnight that begins its day. */
const dayAround = (time: number): number => new Date(time + DAY / 2).setHours(0, 0, 0, 0);

/** With the days on which nobody came, and for at least a week. */
function everyDay(known: readonly Day[]): { axis: Axis; days: (Day | undefined)[] } {
  const [first = "", last = ""] = [known[0]?.day, known.at(-1)?.day];
  const length = Math.max(Math.round((midnight(last) - midnight(first)) / DAY) + 1, 7);
  const times = Array.from({ length }, (_, index) => midnight(last, index + 1 - length));
  const byTime = new Map(known.map((day) => [midnight(day.day), day]));
  return { axis: { step: DAY, times, marks: [] }, days: times.map((time) => byTime.get(time)) };
}
