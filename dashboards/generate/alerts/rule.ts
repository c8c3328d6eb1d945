import { growth, sum } from "../promql.js";

export interface Alert {
  /** Follows `TelegramBot`. */
  name: string;
  severity: "critical" | "warning";
  expr: string;
  for: string;
  summary: string;
  description: string;
}

/** The labels of one bot across its replicas. `namespace` keeps staging from standing in for production. */
export const BOT = "namespace, job, bot";
export const EACH_REPLICA = `${BOT}, instance`;

/** How many times something happened to a bot in `window`, on all its replicas. */
export const happened = (counter: string, window: string, by = BOT): string =>
  sum(by, growth(counter, window));

/** For descriptions. In fleet detail, some series do not say which bot. */
export const bot =
  "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }})";
export const replica = "Bot {{ $labels.bot }} on {{ or $labels.instance $labels.job }}";

/** An alert in Prometheus's form. */
export function toRule({ name, severity, expr, summary, description, ...timing }: Alert): object {
  const alert = `TelegramBot${name}`;
  return {
    alert,
    expr,
    ...timing,
    labels: { severity },
    annotations: { summary, description, runbook: `gramscope/docs/runbook.md#${alert.toLowerCase()}` },
  };
}
