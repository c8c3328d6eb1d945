import type { Charts, Status } from "../../protocol.js";
import { useApi } from "../api.js";
import { ago, count, dateAndTime, duration, percent } from "../format.js";
import { Bots } from "../parts/bots.js";
import { Chart } from "../parts/chart.js";
import { Card, Empty, Heading, type ScreenProps, Segments } from "../parts/layout.js";
import { NoUpdates, UpdateList } from "../parts/update-list.js";
import { Warnings } from "../parts/warnings.js";
import { linkTo, setParams } from "../route.js";
import type { Theme } from "../theme.js";
import { linkToFault } from "./errors.js";

const MINUTE = 60_000;
const RANGES = [
  ["5", "5 min"],
  ["15", "15 min"],
  ["60", "1 hour"],
] as const;

export function Overview({ route, status, theme }: ScreenProps) {
  const uptime = status.now - status.since;
  // A young process gets the shortest range that shows all of its life.
  const [range] =
    RANGES.find(([minutes]) => minutes === route.params.range) ??
    RANGES.find(([minutes]) => Number(minutes) * MINUTE > uptime) ??
    RANGES[2];
  const charts = useApi("charts", { range: Number(range) * MINUTE }).data;
  const latest = useApi("updates", { limit: 6 }).data?.rows;
  const hasBegun = status.bots.length > 0 || status.memory.updates > 0 || status.faults > 0;

  return (
    <>
      <Heading title="Overview" about={`Watching since ${dateAndTime(status.since)}`}>
        <Segments
          label="Range of the charts"
          options={RANGES}
          value={range}
          onChange={(range) => setParams({ range })}
        />
      </Heading>
      <Bots status={status} />
      <Warnings status={status} />
      {hasBegun && charts && <Trends charts={charts} uptime={uptime} theme={theme} />}
      {hasBegun && charts && latest && (
        <div class="thirds">
          <Card title="Latest updates" action={<a href={linkTo("updates")}>All updates</a>}>
            {latest.length > 0 ? (
              <UpdateList rows={latest} status={status} isBrief />
            ) : (
              <NoUpdates status={status} />
            )}
          </Card>
          <LatestErrors status={status} />
        </div>
      )}
    </>
  );
}

function Trends({ charts, uptime, theme }: { charts: Charts; uptime: number; theme: Theme }) {
  const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
  const { times, step, firstReply } = charts;
  const [updates, failures] = [sum(charts.updates), sum(charts.failures)];
  const minutes = Math.min(Math.max(uptime, step), times.length * step) / MINUTE;
  const rate = updates / minutes;
  const counts = {
    shape: "bars",
    times,
    theme,
    format: (value: number | null) => count(value ?? 0),
  } as const;
  return (
    <div class="charts">
      <Chart
        {...counts}
        title="Traffic"
        figure={count(updates)}
        remark={`${updates === 1 ? "update" : "updates"} · ${count(Number(rate.toFixed(rate < 10 ? 1 : 0)))} a minute`}
        series={[{ label: `Updates in ${duration(step)}`, colour: "--chart-main", values: charts.updates }]}
      />
      <Chart
        {...counts}
        title="Failures"
        figure={count(failures)}
        remark={`failed · ${percent(failures, updates)} of updates`}
        series={[
          { label: "Updates", colour: "--chart-bad", values: charts.failures },
          { label: "API calls", colour: "--chart-warn", values: charts.failedCalls },
        ]}
      />
      <Chart
        title="Time to first reply"
        figure={duration(firstReply.p50)}
        remark={firstReply.p95 === undefined ? "no replies yet" : `median · ${duration(firstReply.p95)} p95`}
        shape="lines"
        times={times}
        theme={theme}
        format={duration}
        series={[
          { label: "Median", colour: "--chart-main", values: charts.replyP50 },
          { label: "p95", colour: "--chart-second", values: charts.replyP95 },
        ]}
      />
    </div>
  );
}

function LatestErrors({ status }: { status: Status }) {
  const faults = useApi("errors").data?.toSorted((a, b) => b.last - a.last);
  return (
    <Card title="Latest errors" action={<a href={linkTo("errors")}>All errors</a>}>
      {faults?.length === 0 ? (
        <Empty icon="check" title="No errors">
          Nothing has thrown so far.
        </Empty>
      ) : (
        <ol class="faults">
          {faults?.slice(0, 4).map((fault) => (
            <li key={fault.id}>
              <a href={linkToFault(fault) ?? linkTo("errors")}>
                <bdi>{fault.error.errorMessage || fault.error.errorType}</bdi>
                <span class="tally">{count(fault.count)}</span>
                <span class="muted">
                  <code>{fault.origin}</code> · {ago(fault.last, status.now)}
                </span>
              </a>
            </li>
          ))}
        </ol>
      )}
    </Card>
  );
}
