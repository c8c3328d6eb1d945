import { createRequire } from "node:module";
import type { SentrySdk } from "../subscribers/errors/sentry.js";
import { unquote } from "../util/text.js";
import { resolveInApp } from "./app.js";
import { warnPreload } from "./warn.js";

export interface AppSentry extends SentrySdk {
  init(options: object): unknown;
  linkedErrorsIntegration(): object;
}

/** The app's own copy. Its ES module and CommonJS builds share one client, so either will do. */
export function loadSentry(): AppSentry {
  const [file] = resolveInApp("@sentry/node");
  if (file !== undefined) return createRequire(file)(file);
  throw new Error(
    'gramscope/register: "sentry" in GRAMSCOPE needs the package @sentry/node. Install it with: npm install @sentry/node',
  );
}

/** Starts Sentry from `SENTRY_DSN` for an app that has not. */
export function initUnlessRunning(Sentry: AppSentry): void {
  if (Sentry.getClient() !== undefined) return;
  const dsn = unquote(process.env.SENTRY_DSN ?? "");
  if (dsn === "") {
    warnPreload("errors cannot go to Sentry. Set SENTRY_DSN, or call Sentry.init() before the bot starts.");
    return;
  }
  // The default integrations would keep the process alive after an unhandled rejection.
  Sentry.init({
    dsn,
    defaultIntegrations: false,
    integrations: [Sentry.linkedErrorsIntegration()],
    registerEsmLoaderHooks: false,
  });
}
