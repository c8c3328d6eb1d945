import type { IncomingMessage, ServerResponse } from "node:http";
import type { TracerProvider } from "@opentelemetry/api";
import type { Events, RequestReason, Subscriber, UpdateType } from "gramscope";
import type * as e from "gramscope/errors";
import type * as l from "gramscope/logs";
import type * as o from "gramscope/opentelemetry";
import type * as p from "gramscope/prometheus";
import type { Gives, Includes, Optional, Takes } from "./rules.js";

type Method = (...args: never[]) => unknown;

export type Logs = [
  Gives<
    typeof l,
    { logs: (options?: l.LogsOptions) => Subscriber; waterfall: (options?: l.WaterfallOptions) => Subscriber }
  >,
  Includes<l.LogLevel, "debug" | "info" | "warn" | "error">,
  Includes<l.Logger, Record<"debug" | "info" | "warn" | "error", Method>>,
  Includes<l.Logger, Record<"debug" | "info" | "warning" | "error", Method>>,
  Takes<
    l.LogsOptions,
    Optional<{
      logger: l.Logger;
      level: l.LogLevel;
      format: "pretty" | "json";
      stream: NodeJS.WritableStream;
    }>
  >,
  Takes<l.WaterfallOptions, Optional<{ stream: NodeJS.WritableStream }>>,
];

type Timed = "init" | "request" | "update" | "lag" | "handler" | "middleware" | "polling";
type HandlerOptions = Optional<{ registry: p.MetricsRegistry; processMetrics: boolean }>;

export type Prometheus = [
  Gives<
    typeof p,
    {
      prometheus: (options?: p.PrometheusOptions) => Subscriber;
      metricsHandler: (options?: p.MetricsHandlerOptions) => p.MetricsHandler;
      serveMetrics: (options: p.ServeMetricsOptions) => Promise<p.MetricsServer>;
    }
  >,
  Takes<
    p.PrometheusOptions,
    Optional<{
      registry: p.MetricsRegistry;
      prefix: string;
      buckets: readonly number[] | p.Buckets;
      exemplars: boolean;
    }>
  >,
  Takes<p.Buckets, Optional<Record<Timed, readonly number[]>>>,
  Takes<
    p.MetricsRegistry,
    { contentType: string; metrics: () => Promise<string>; registerMetric: (metric: never) => void }
  >,
  Takes<p.MetricsHandlerOptions, HandlerOptions>,
  Takes<p.ServeMetricsOptions, HandlerOptions & { port: number; host?: string | undefined }>,
  Gives<p.MetricsHandler, (request: IncomingMessage, response: ServerResponse, next?: () => void) => void>,
  Gives<p.MetricsServer, { url: string; close: () => Promise<void> }>,
];

export type OpenTelemetry = [
  Gives<
    typeof o,
    {
      opentelemetry: (options?: o.OpenTelemetryOptions) => Subscriber;
      redactSpans: () => o.RedactingSpanProcessor;
      startSdk: () => Promise<o.Sdk>;
    }
  >,
  Takes<
    o.OpenTelemetryOptions,
    Optional<{
      spanPrefix: string;
      tracePolling: boolean;
      traceMiddleware: boolean;
      traceRequests: boolean;
      tracerProvider: TracerProvider;
    }>
  >,
  Gives<
    o.RedactingSpanProcessor,
    {
      onStart: () => void;
      onEnd: (span: object) => void;
      forceFlush: () => Promise<void>;
      shutdown: () => Promise<void>;
    }
  >,
  Gives<o.Sdk, { shutdown: () => Promise<void> }>,
];

type ReporterFor<Client> = (client: Client, options?: e.ReportOptions) => e.Reporter;
type Blamed = "handler" | "middleware" | "update" | "bot.init" | "updates.init";
type Fields = Record<string, unknown>;
type SentryScope = {
  clearBreadcrumbs: () => unknown;
  setTags: (tags: Record<string, string>) => unknown;
  setContext: (name: string, context: Fields) => unknown;
  setUser: (user: { id: string }) => unknown;
};

export type Errors = [
  Gives<
    typeof e,
    {
      sentry: ReporterFor<e.SentrySdk>;
      bugsnag: ReporterFor<e.BugsnagClient>;
      honeybadger: ReporterFor<e.HoneybadgerClient>;
      rollbar: ReporterFor<e.RollbarClient>;
      reportErrors: ReporterFor<(report: e.ErrorReport) => unknown>;
      flushReports: (timeout?: number) => Promise<boolean>;
    }
  >,
  Takes<
    e.ReportOptions,
    Optional<{
      beforeReport: (report: e.ErrorReport, event: e.CulpritEvent) => unknown;
      includeIds: boolean;
      includeContent: boolean;
      maxPerFault: number;
      maxPerMinute: number;
      maxPending: number;
      exitTimeout: number;
    }>
  >,
  Takes<
    e.SentrySdk,
    {
      getClient: () => object | undefined;
      captureException: (error: unknown, hint?: object) => string;
      getIsolationScope: () => object;
      withIsolationScope: (callback: (scope: SentryScope) => void) => void;
      makeNodeTransport?: unknown;
    }
  >,
  Takes<
    e.BugsnagClient,
    {
      notify: (error: Error, onError: undefined, done: (error: unknown) => void) => void;
      addOnError: (callback: (event: object) => boolean | Promise<boolean>) => void;
      leaveBreadcrumb: (message: string, metadata: object, type: "process") => void;
      getPlugin: (name: string) => unknown;
      isStarted?: () => boolean;
    }
  >,
  Takes<
    e.HoneybadgerClient,
    {
      notifyAsync: (error: Error, notice: object) => Promise<void>;
      beforeNotify: (handler: (notice?: object) => boolean | Promise<boolean>) => unknown;
      beforeEvent?: (handler: (event: Fields) => void) => unknown;
      run: (callback: () => void) => unknown;
      setContext: (context: Fields) => unknown;
      addBreadcrumb: (message: string, options: Fields) => unknown;
    }
  >,
  Takes<
    e.RollbarClient,
    {
      error: (error: Error, custom: object, done: (error: unknown) => void) => unknown;
      wait: (callback: () => void) => void;
    }
  >,
  Gives<e.Reporter, Subscriber & { counts: Readonly<e.ReportCounts> }>,
  Gives<e.ReportCounts, Record<"sent" | "pending" | "failed" | "dropped" | "filtered", number>>,
  Includes<e.CulpritEvent, Events[`${Blamed}.exception` | "bot.shutdown"]>,
  Gives<
    e.Breadcrumb,
    {
      time: number;
      method: string;
      ok: boolean;
      duration: number;
      errorCode?: number;
      reason?: RequestReason;
      text?: string;
    }
  >,
  Includes<e.ErrorReport["source"], Blamed | "bot.shutdown">,
  Includes<e.ErrorReport["level"], "fatal" | "error" | "warning" | "info">,
  Gives<
    e.ErrorReport,
    {
      bot: string;
      framework: string;
      updateType?: UpdateType;
      updateId?: number;
      chatType?: string;
      chatId?: number;
      userId?: number;
      error: Error;
      source: string;
      level: string;
      time: number;
      handler?: string;
      middleware?: string;
      traceId?: string;
      spanId?: string;
      breadcrumbs: e.Breadcrumb[];
      fingerprint: string[];
      tags: Record<string, string>;
      extra: Fields;
      update?: unknown;
      dropped?: number;
    }
  >,
];
