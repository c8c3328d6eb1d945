import type { Charts, Status } from "../../protocol.js";
import { useApi } from "../api.js";
import { ago, count, dateAndTime, duration, percent } from "../format.js";
import { Bots } from "../parts/bots.js";
import { Chart } from "../parts/chart.js";
import { Card, Empty, Heading, Line, type ScreenProps, Segments } from "../parts/layout.js";
import { selectRange } from "../parts/scope-bar.js";
import { NoUpdates, UpdateList } from "../parts/update-list.js";
import { Warnings } from "../parts/warnings.js";
import { linkTo, setParams } from "../route.js";
import type { Theme } from "../theme.js";
import { needsLook, nothingThrown } from "./errors.js";

const MINUTE = 60_000;
/** What memory holds. The history's ranges are in the bar above every screen. */
const RANGES = [
  ["5", "5 min"],
  ["15", "15 min"],
  ["60", "1 hour"],
] as const;

export function Overview({ route, status, theme }: ScreenProps) {
  const { onHistory } = status;
  // A young process gets the shortest range that shows all of its life.
  const [range] =
    RANGES.find(([minutes]) => minutes === route.params.range) ??
    RANGES.find(([minutes]) => Number(minutes) * MINUTE > status.now - status.since) ??
    RANGES[2];
  const charts = useApi("charts", onHistory ? {} : { range }).data;
  const latest = useApi("updates", { limit: 6 }).data?.rows;
  const hasBegun = status.bots.length > 0 || status.memory.updates > 0 || status.faults > 0;
  const about = onHistory
    ? "Every process in the history. Drag across a chart to look closer."
    : `Watching since ${dateAndTime(status.since)}`;

  return (
    <>
      <Heading title="Overview" about={about}>
        {!onHistory && (
          <Segments
            label="Range of the charts"
            options={RANGES}
            value={range}
            onChange={(range) => setParams({ range })}
          />
        )}
      </Heading>
      <Bots status={status} only={route.params.bot} />
      <Warnings status={status} />
      {hasBegun && charts && (
        <Trends charts={charts} theme={theme} onSelect={onHistory ? selectRange : undefined} />
      )}
      {hasBegun && charts && latest && (
        <div class="thirds">
          <Card title="Latest updates" action={<a href={linkTo("updates")}>All updates</a>}>
            {latest.length > 0 ? (
              <UpdateList rows={latest} status={status} isBrief />
            ) : status.memory.updates > 0 ? (
              <Empty icon="updates" title="No updates in this range" />
            ) : (
              <NoUpdates status={status} />
            )}
          </Card>
          <LatestErrors status={status} />
        </div>
      )}
      {!onHistory && (
        <p class="footnote">
          Add <code>history</code> to <code>GRAMSCOPE</code> to keep 30 days of all processes across restarts,
          with releases and usage.
        </p>
      )}
    </>
  );
}

function Trends({
  charts,
  ...common
}: {
  charts: Charts;
  theme: Theme;
  onSelect: typeof selectRange | undefined;
}) {
  const { step, firstReply, sums } = charts;
  const counts = {
    ...common,
    axis: charts,
    shape: "bars",
    format: (value: number | null) => count(value ?? 0),
  } as const;
  const slowest = linkTo("updates", { order: "firstReply" });
  return (
    <div class="charts">
      <Chart
        {...counts}
        title="Traffic"
        figures={[
          {
            value: count(sums.updates),
            remark: `${sums.updates === 1 ? "update" : "updates"} · ${rateOf(sums)}`,
            href: linkTo("updates"),
          },
        ]}
        series={[{ label: `Updates in ${duration(step)}`, colour: "--chart-main", values: charts.updates }]}
      />
      <Chart
        {...counts}
        title="Failures"
        figures={[
          {
            value: count(sums.failures),
            remark: `${sums.failures === 1 ? "update" : "updates"} · ${percent(sums.failures, sums.updates)}`,
            href: linkTo("updates", { outcome: "failed" }),
          },
          {
            value: count(sums.failedCalls),
            remark: sums.failedCalls === 1 ? "API call" : "API calls",
            href: linkTo("calls", { sort: "-failures" }),
          },
        ]}
        series={[
          { label: "Updates", colour: "--chart-bad", values: charts.failures },
          { label: "API calls", colour: "--chart-warn", values: charts.failedCalls },
        ]}
      />
      <Chart
        {...common}
        title="Time to first reply"
        figures={[
          {
            value: duration(firstReply.p50),
            remark: firstReply.p95 === undefined ? "no replies" : `median · ${duration(firstReply.p95)} p95`,
            href: slowest,
          },
        ]}
        shape="lines"
        axis={charts}
        format={duration}
        series={[
          { label: "Median", colour: "--chart-main", values: charts.replyP50 },
          { label: "p95", colour: "--chart-second", values: charts.replyP95 },
        ]}
      />
    </div>
  );
}

function rateOf({ updates, length }: Charts["sums"]): string {
  const isSlow = updates * MINUTE < length && length > 60 * MINUTE;
  const rate = (updates / length) * MINUTE * (isSlow ? 60 : 1);
  return `${count(Number(rate.toFixed(rate < 10 ? 1 : 0)))} ${isSlow ? "an hour" : "a minute"}`;
}

function LatestErrors({ status }: { status: Status }) {
  const all = useApi("errors").data;
  const faults = all?.filter(needsLook).sort((a, b) => b.last - a.last);
  return (
    <Card title="Latest errors" action={<a href={linkTo("errors")}>All errors</a>}>
      {faults?.length === 0 ? (
        <Empty icon="check" title={all?.length ? "No open errors" : "No errors"}>
          {all?.length ? "All are resolved or muted." : nothingThrown(status)}
        </Empty>
      ) : (
        <ol class="lines faults">
          {faults?.slice(0, 4).map((fault) => (
            <Line
              key={fault.id}
              href={linkTo(`errors/${fault.id}`)}
              aside={<span class="tally">{count(fault.count)}</span>}
              remark={
                <>
                  {fault.state === "regressed" && <span class="ink bad">regressed · </span>}
                  <code>{fault.origin}</code> · {ago(fault.last, status.now)}
                </>
              }
            >
              <bdi>{fault.error.errorMessage || fault.error.errorType}</bdi>
            </Line>
          ))}
        </ol>
      )}
    </Card>
  );
}
