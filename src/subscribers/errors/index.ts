export { type BugsnagClient, bugsnag } from "./bugsnag.js";
export type { ReportCounts } from "./drop-counter.js";
export { type HoneybadgerClient, honeybadger } from "./honeybadger.js";
export type { ReportOptions } from "./options.js";
export type { Breadcrumb, CulpritEvent, ErrorReport } from "./report.js";
export { flushReports } from "./report-queue.js";
export { type Reporter, reportErrors } from "./reporter.js";
export { type RollbarClient, rollbar } from "./rollbar.js";
export { type SentrySdk, sentry } from "./sentry.js";
