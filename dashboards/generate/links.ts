import type { DashboardLink } from "@grafana/grafana-foundation-sdk/dashboard";
import { DataLinkBuilder } from "@grafana/grafana-foundation-sdk/dashboardv2";
import { FAMILY } from "../../src/cli/shipped.js";

const SUBJECTS = {
  overview: "the overview",
  handlers: "handlers and middleware",
  api: "calls to Telegram",
  lifecycle: "polling, webhooks and starts",
};

export type BoardName = keyof typeof SUBJECTS;

export const uidOf = (board: BoardName): string => `${FAMILY}-${board}`;

/** A Grafana variable, in the form that a link's URL takes. */
const variable = (name: string): string => `\${${name}}`;

/** Where a link takes its bot from: the dashboard's variable, or what was clicked. */
const BOT_FROM = {
  dashboard: variable("bot:queryparam"),
  tile: `var-bot=${variable("__field.labels.bot:percentencode")}`,
  row: `var-bot=${variable("__data.fields.Bot:percentencode")}`,
};

/** Opens another dashboard with the same time range, data source, job and instance. */
export function linkTo(board: BoardName, botFrom: keyof typeof BOT_FROM): { build(): DashboardLink } {
  const kept = ["__url_time_range", "datasource:queryparam", "job:queryparam", "instance:queryparam"];
  const query = [...kept.map(variable), BOT_FROM[botFrom]].join("&");
  const link = new DataLinkBuilder().title(`Show ${SUBJECTS[board]}`).url(`/d/${uidOf(board)}?${query}`);
  // The SDK's panels ask for a dashboard's link where Grafana reads a data link, which has fewer fields.
  return link as unknown as { build(): DashboardLink };
}
