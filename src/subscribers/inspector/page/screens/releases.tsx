import { useState } from "preact/hooks";
import { shortRelease } from "../../../../util/commit.js";
import type { ReleaseRow, RunSummary, Status } from "../../protocol.js";
import { useApi } from "../api.js";
import { count, duration, megabytes, moment, percent, plural } from "../format.js";
import { Badge, Card, Empty, Heading, type ScreenProps, type Tone } from "../parts/layout.js";
import { ALL_TIME } from "../parts/scope-bar.js";
import { linkTo, type Params } from "../route.js";

const RUNS = 20;
const CHANGES: Record<NonNullable<ReleaseRow["change"]>, [Tone, string]> = {
  worse: ["bad", "fails more often"],
  better: ["good", "fails less often"],
  same: ["plain", "no clear change in failures"],
  too_few: ["plain", "too little traffic to compare"],
};
/** An ordinary deployment ends a process with no code run, so that alone is no fault. */
const ENDS: Record<RunSummary["end"], Tone> = {
  running: "good",
  stopped: "plain",
  vanished: "plain",
  crashed: "bad",
};

export function Releases({ status }: ScreenProps) {
  const [runs, setRuns] = useState(RUNS);
  const data = useApi("releases", { runs }).data;
  return (
    <>
      <Heading title="Releases" about="Each release beside the one before it, and how each process ended." />
      {data && (
        <Card title="Releases, over their whole lives">
          {data.releases.length === 0 && (
            <Empty icon="releases" title="No release in this range">
              A bot with no git commit and no version needs <code>GRAMSCOPE_RELEASE</code>.
            </Empty>
          )}
          <ol class="lines" aria-label="Releases">
            {data.releases.map((row) => (
              <Release key={`${row.bot} ${row.release}`} row={row} status={status} />
            ))}
          </ol>
        </Card>
      )}
      {data && (
        <Card title="Processes">
          {data.runs.length === 0 && <p class="footnote">None ran in this range.</p>}
          <ol class="lines" aria-label="Processes">
            {data.runs.map((run) => (
              <Run key={run.instance} run={run} status={status} />
            ))}
          </ol>
        </Card>
      )}
      {data?.more && (
        <button type="button" class="more" onClick={() => setRuns(runs * 3)}>
          Show older processes
        </button>
      )}
    </>
  );
}

function Release({ row, status }: { row: ReleaseRow; status: Status }) {
  const { bot, release, before, change } = row;
  const figure = (
    label: string,
    of: (one: NonNullable<typeof before>) => string,
    screen: string,
    filter: Params = {},
  ) => (
    <a href={linkTo(screen, { ...ALL_TIME, bot, release, ...filter })}>
      {label} <strong>{of(row)}</strong> {before && <span>was {of(before)}</span>}
    </a>
  );
  return (
    <li class="release">
      <div class="identity">
        <h3 title={release}>
          <code>{shortRelease(release)}</code>
        </h3>
        {change && <Badge tone={CHANGES[change][0]}>{CHANGES[change][1]}</Badge>}
        <p>
          {[
            status.bots.length > 1 && bot,
            `${moment(row.first)} – ${moment(row.last)}`,
            before && `after ${shortRelease(before.release)}`,
          ]
            .filter(Boolean)
            .join(" · ")}
        </p>
      </div>
      <div class="figures">
        {figure("Updates", ({ updates }) => count(updates), "updates")}
        {figure("Failed", ({ failures, updates }) => percent(failures, updates), "updates", {
          outcome: "failed",
        })}
        {figure("Reply p95", ({ firstReply }) => duration(firstReply.p95), "updates", {
          order: "firstReply",
        })}
        {figure("New errors", ({ newErrors }) => count(newErrors), "errors", { state: "all" })}
      </div>
    </li>
  );
}

function Run({ run, status }: { run: RunSummary; status: Status }) {
  const { end, started, ended, error, updates, interrupted, instance } = run;
  const about = [
    duration((ended ?? status.now) - started),
    run.release && shortRelease(run.release),
    status.bots.length > 1 && run.bots.join(", "),
    `pid ${run.pid} on ${run.host}`,
    run.exitCode !== undefined && `exit code ${run.exitCode}`,
  ];
  const evidence = evidenceOf(run);
  return (
    <li class="run">
      <Badge tone={end === "vanished" && (interrupted > 0 || run.oomKills) ? "warn" : ENDS[end]}>{end}</Badge>
      <div>
        <p>
          <a class="period" href={linkTo("updates", { ...ALL_TIME, instance })}>
            {moment(started)} – {ended === undefined ? "now" : moment(ended)}
          </a>{" "}
          <span class="muted">{about.filter(Boolean).join(" · ")}</span>
        </p>
        {error && (
          <bdi class="trouble ink bad">
            {error.errorType}: {error.errorMessage}
          </bdi>
        )}
        {evidence && <p class="trouble muted">{evidence}</p>}
        {interrupted > 0 && (
          <p class="trouble">
            <a href={linkTo("updates", { ...ALL_TIME, instance, outcome: "interrupted" })}>
              It cut short {plural(interrupted, "update")}
            </a>
            {updates.slice(0, 3).map(({ id, step, type, userId }, index) => (
              <span key={id}>
                {index === 0 ? ": " : ", "}
                <a href={linkTo(`updates/${id}`)}>
                  <code>{step ?? type}</code>
                  {userId !== undefined && ` of user ${userId}`}
                </a>
              </span>
            ))}
          </p>
        )}
      </div>
    </li>
  );
}

/** Facts, none of which proves a cause. */
function evidenceOf({ end, memory, frozenFor, oomKills }: RunSummary): string {
  const hasVanished = end === "vanished";
  const facts = [
    hasVanished && "It ran no code at its end, as at a kill or a deployment.",
    frozenFor !== undefined &&
      `It ${end === "running" ? "has" : "had"} stood still for ${duration(frozenFor)}.`,
    hasVanished &&
      memory &&
      `It used ${megabytes(memory.rss)}, with ${megabytes(memory.heapUsed)} in a heap of ${megabytes(memory.heapLimit)}.`,
    oomKills &&
      `The kernel killed ${oomKills === 1 ? "a process" : `${oomKills} processes`} of its cgroup for lack of memory.`,
  ];
  return facts.filter(Boolean).join(" ");
}
