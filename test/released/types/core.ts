import type { TracingChannel } from "node:diagnostics_channel";
import type * as g from "gramscope";
import "gramscope/register";
import type { Events, SpanName } from "./events.js";
import type { Gives, Optional, Takes } from "./rules.js";

type InstrumentOptions = Optional<{
  name: string;
  stallAfter: number;
  probeWebhook: boolean | number;
  secrets: readonly string[];
}>;
type Subscriber = { [E in keyof Events]?: (event: g.Events[E]) => unknown } & {
  [S in SpanName as `${S}.wrap`]?: (event: g.StartOf<S>, work: () => void) => unknown;
} & {
  name?: string;
  asyncContext?: boolean;
  attach?: (options: g.SubscribeOptions) => (() => void) | undefined;
};
type PointChannel<Event> = {
  name: string | symbol;
  hasSubscribers: boolean;
  publish: (event: Event) => void;
  subscribe: (listener: (event: Event) => void) => void;
  unsubscribe: (listener: (event: Event) => void) => void;
};
type PointName = Exclude<keyof Events, `${SpanName}.${"start" | "stop" | "exception"}`>;

export type Functions = Gives<
  typeof g,
  {
    instrument: <Target extends object>(target: Target, options?: g.InstrumentOptions) => Target;
    subscribe: (
      subscribers: g.Subscriber | readonly g.Subscriber[],
      options?: g.SubscribeOptions,
    ) => () => void;
    named: <Middleware extends object>(name: string, middleware: Middleware) => Middleware;
    current: () => g.Current | undefined;
    bots: () => g.BotStatus[];
    health: (name: string) => g.Health;
    channels: g.Channels;
    createPublisher: (options: g.PublisherOptions) => g.Publisher;
    redact: (text: string) => string;
    redactError: (thrown: unknown) => Error;
  }
>;

export type Inputs = [
  Takes<g.InstrumentOptions, InstrumentOptions>,
  Takes<
    g.PublisherOptions,
    InstrumentOptions & { token: string } & Optional<{
        framework: string;
        botInfo: () => unknown;
        getWebhookInfo: (signal: AbortSignal) => PromiseLike<unknown>;
      }>
  >,
  Takes<g.UpdateOptions, Optional<{ context: unknown; via: g.UpdatesMethod }>>,
  Takes<g.RunOptions, Optional<{ concurrent: boolean }>>,
  Takes<g.SubscribeOptions, Optional<{ bot: string }>>,
  Takes<g.Subscriber, Subscriber>,
  Takes<g.Next, (...args: never[]) => unknown>,
  Takes<
    g.ApiReply,
    { ok: boolean } & Optional<{
      result: unknown;
      error_code: number;
      description: string;
      parameters: Optional<{ retry_after: number }>;
    }>
  >,
  Takes<
    g.ReplyReader,
    { resolved: (value: unknown) => g.ApiReply; rejected: (error: unknown) => g.ApiReply | undefined }
  >,
  Takes<
    g.ApiCall,
    { method: string } & Optional<{
      payload: unknown;
      update: g.UpdateScope;
      signal: { readonly aborted: boolean };
      webhookReply: boolean;
      reader: g.ReplyReader;
    }>
  >,
];

export type Outputs = [
  Gives<
    g.Current,
    { bot: string } & Optional<{ updateId: number; chatId: number; userId: number; handler: string }>
  >,
  Gives<
    g.BotStatus,
    {
      state: g.HealthState;
      cause?: g.HealthCause;
      bot: string;
      framework: string;
      botId: string | undefined;
      username: string | undefined;
      method: g.UpdatesMethod | undefined;
      updatesInFlight: number;
      oldestUpdateAge: number;
      lastPollSuccess: number | undefined;
    }
  >,
  Gives<
    g.Publisher,
    {
      run: g.Run | undefined;
      init: <T>(work: () => T) => T;
      start: (method: g.UpdatesMethod, options?: g.RunOptions) => g.Run;
      request: <T>(call: g.ApiCall, send: () => T) => T;
      update: <T>(update: unknown, work: (scope: g.UpdateScope) => T, options?: g.UpdateOptions) => T;
      warn: (code: string, message: string) => void;
      configure: (options: g.InstrumentOptions) => void;
    }
  >,
  Gives<
    g.Run,
    {
      method: g.UpdatesMethod;
      ended: boolean;
      dispatching: boolean;
      ready: () => void;
      poll: <T>(call: Omit<g.ApiCall, "method">, send: () => T) => T;
      stop: () => void;
      fail: (error: unknown) => void;
    }
  >,
  Gives<
    g.UpdateScope,
    {
      handler: <T>(name: string, work: () => T) => T;
      middleware: <T, N extends g.Next>(name: string, next: N, work: (next: N) => T) => T;
      passedThrough: () => void;
      fail: (error: unknown, outcome?: "error" | "timeout") => void;
      warn: (code: string, message: string) => void;
    }
  >,
  Gives<g.PointChannel<g.HealthEvent>, PointChannel<g.HealthEvent>>,
  Gives<
    g.SpanChannel<"update">,
    TracingChannel<unknown, g.StartOf<"update"> & Partial<g.StopOf<"update"> & g.Failed>> & {
      hasSubscribers: boolean;
    }
  >,
  Gives<g.Channels, { [S in SpanName]: g.SpanChannel<S> } & { [P in PointName]: PointChannel<g.Points[P]> }>,
];
