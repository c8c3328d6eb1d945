import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SHIPPED } from "../../dashboards/shipped.js";
import { run } from "../../support/child.js";
import { allSeries, type Delivery, MINUTES, type Replica } from "./timeline.js";

export interface Story {
  replicas: Replica[];
  minutes?: number;
  /** The other alerts that fire. No more may. */
  also?: string[];
  /** The minute by which the alert fires. Unless it resolves, it must fire from then on without a break. */
  by?: number;
  /** Whether it has stopped firing at the end. */
  resolves?: boolean;
  /** Every story is played both scraped and pushed, unless only one of the two can tell it. */
  only?: "scraped" | "pushed";
  /** It needs a Prometheus that has no other story's bots. */
  alone?: boolean;
}

/** By alert, without `TelegramBot`: the stories in which it fires, and the near misses in which none may. */
export type Stories = Record<string, Record<"fires" | "silent", Record<string, Story>>>;

/** A scrape every 15 s, or a push every minute as in OpenTelemetry. Long stories scrape less, to save time. */
export const deliveryOf = ({ minutes = MINUTES }: Story, pushed: boolean): Delivery => ({
  minutes,
  pushed,
  step: pushed || minutes > MINUTES ? 60 : 15,
});

function evaluationInterval({ minutes }: Delivery): string {
  if (minutes <= MINUTES) return "15s";
  return minutes <= 6 * 60 ? "1m" : "5m";
}

/** Has `promtool test rules` play replicas against the shipped alerts. It rejects unless `checks` hold. */
export async function play(replicas: Replica[], delivery: Delivery, checks: object) {
  const series = allSeries(replicas, delivery).map(({ labels: { __name__, ...labels }, samples }) => ({
    series: `${__name__}{${Object.entries(labels).map(([name, value]) => `${name}="${value}"`)}}`,
    values: samples.map((sample) => sample ?? "_").join(" "),
  }));
  const rules = {
    rule_files: [join(SHIPPED, "alerts.yml")],
    evaluation_interval: evaluationInterval(delivery),
    tests: [{ interval: `${delivery.step}s`, input_series: series, ...checks }],
  };
  const dir = mkdtempSync(join(tmpdir(), "gramscope-promtool-"));
  try {
    writeFileSync(join(dir, "story.yml"), JSON.stringify(rules));
    return await run("promtool", ["test", "rules", join(dir, "story.yml")]);
  } finally {
    rmSync(dir, { recursive: true });
  }
}

/** That `query` gives exactly these alerts at a minute. `FIRING` in it stands for the story's alerts. */
export interface Check {
  query: string;
  minute: number;
  alerts: string[];
}

/** promtool lets a query load only 10,000 samples. */
const REPLICAS_IN_A_RUN = 40;

/**
 * Plays many stories in one run of promtool, each under job names of its own, because a run costs
 * about the same for one story as for ten.
 */
export function createPlaybill() {
  const batches = new Map<string, { replicas: Replica[]; checks: object[]; output?: Promise<string> }>();
  let count = 0;

  /** Adds a story. Once all are added, the function that it returns gives the checks that failed. */
  return function add(story: Story, delivery: Delivery, checks: Check[]) {
    const mark = `-story${count++}`;
    const key = story.alone ? mark : `${delivery.minutes} ${delivery.pushed}`;
    const open = batches.get(key);
    const batch = open && open.replicas.length < REPLICAS_IN_A_RUN ? open : { replicas: [], checks: [] };
    batches.set(key, batch);
    const firing = `ALERTS{alertstate="firing",job=~".*${mark}${story.alone ? "|" : ""}"}`;
    batch.replicas.push(
      ...story.replicas.map((replica) => ({ ...replica, job: (replica.job ?? "bots") + mark })),
    );
    batch.checks.push(
      ...checks.map(({ query, minute, alerts }) => ({
        expr: `group by (alertname) (${query.replace("FIRING", firing)})`,
        eval_time: `${minute}m`,
        exp_samples: alerts.map((name) => ({ labels: `{alertname="TelegramBot${name}"}`, value: 1 })),
      })),
    );

    return async (): Promise<string[]> => {
      batch.output ??= play(batch.replicas, delivery, { promql_expr_test: batch.checks }).catch(String);
      const output = await batch.output;
      const failures = output.split(/^\s*expr: /m).slice(1);
      if (failures.length === 0 && !output.includes("SUCCESS")) throw new Error(output);
      return failures.filter((failure) => new RegExp(`${mark}\\b`).test(failure));
    };
  };
}
