import type { ServerResponse } from "node:http";
import { faults, telegramError } from "gramscope/testing";
import { startModule } from "../../support/child.js";
import { type Received, startReceiver } from "../../support/receiver.js";
import { fakeTelegram } from "../../support/telegram.js";

/** Reads each tracker's wire format into one shape. `errors` runs from the error to its deepest cause. */
const sentry = {
  reporter: "sentry",
  path: "/api/1/envelope/",
  read: (body: string) =>
    body
      .split("\n")
      .map((line) => JSON.parse(line))
      .filter((event) => event.exception)
      .map((event) => ({
        errors: event.exception.values.map(({ type, value }) => `${type}: ${value}`).reverse(),
        group: event.fingerprint?.join(" "),
        place: event.transaction,
        user: event.user?.id,
        telegram: event.contexts.telegram,
        trace: event.contexts.trace?.trace_id,
        breadcrumbs: event.breadcrumbs?.map(({ message }) => message) ?? [],
      })),
};

export const trackers = {
  "Sentry 11": sentry,
  "Sentry 10": sentry,
  Honeybadger: {
    reporter: "honeybadger",
    path: "/v1/notices/js",
    read(body: string) {
      const { error, request, breadcrumbs } = JSON.parse(body);
      return {
        errors: [error, ...error.causes].map((link) => `${link.class}: ${link.message}`),
        group: error.fingerprint,
        place: request.action,
        user: request.context.user_id?.toString(),
        telegram: request.context.telegram,
        breadcrumbs: breadcrumbs.trail.map(({ message }) => message),
      };
    },
  },
  Bugsnag: {
    reporter: "bugsnag",
    path: "/bugsnag",
    read: (body: string) =>
      JSON.parse(body).events.map((event) => ({
        errors: event.exceptions.map(({ errorClass, errorMessage }) => `${errorClass}: ${errorMessage}`),
        group: event.groupingHash,
        place: event.context,
        user: event.user.id,
        telegram: event.metaData.telegram,
        breadcrumbs: event.breadcrumbs.map(({ name }) => name),
      })),
  },
  Rollbar: {
    reporter: "rollbar",
    path: "/api/1/item/",
    read(body: string) {
      const { data } = JSON.parse(body);
      return {
        errors: data.body.trace_chain.map(({ exception }) => `${exception.class}: ${exception.message}`),
        group: data.fingerprint,
        place: data.context,
        user: data.person?.id,
        telegram: data.custom?.telegram,
        breadcrumbs: data.body.telemetry.map(({ body }) => body.message ?? body.method),
      };
    },
  },
};

export type TrackerName = keyof typeof trackers;
export const trackerNames = Object.keys(trackers) as TrackerName[];

export function accept(response: ServerResponse, { path }: Received) {
  response.statusCode = path === trackers.Honeybadger.path ? 201 : 200;
  response.setHeader("content-type", "application/json").end('{"id":"1","err":0,"result":{"uuid":"1"}}');
}

/** What Telegram does with a message, by the first word of its text. */
const FAULTS = {
  drop: () => faults.reset(),
  html: () => faults.nonJson(),
  blocked: () => telegramError(403, "Forbidden: bot was blocked by the user"),
  markup: (text) => telegramError(400, `Bad Request: can't parse entities: Unsupported start tag "${text}"`),
};

/** A fake Telegram with those faults, one receiver for all the trackers, and the environment that names both. */
export async function startServers(answer = accept) {
  const telegram = await fakeTelegram();
  telegram.stub("sendMessage", ({ text }) => FAULTS[text.split(" ")[0]]?.(text));
  telegram.stub("editMessageText", telegramError(400, "Bad Request: message is not modified"));
  const receiver = await startReceiver(answer);
  const { token, apiRoot, botId } = telegram;
  return {
    telegram,
    receiver,
    secret: token.slice(botId.length + 1),
    masked: `${botId}:[REDACTED]`,
    env: { RECEIVER: receiver.url, BOT_API_ROOT: apiRoot, BOT_TOKEN: token, no_proxy: "127.0.0.1" },
    sent: () => JSON.stringify(receiver.requests),
    reports(name: TrackerName) {
      const { path, read } = trackers[name];
      return receiver.requests
        .filter((request) => request.path.startsWith(path))
        .flatMap(({ body }) => read(body));
    },
  };
}

export interface BotSetUp {
  env: Record<string, string>;
  /** Source of the options for the SDK, and for our reporter. */
  sdk?: string;
  options?: string;
  /** Leaves gramscope out, to see what the bot does by itself. */
  bare?: boolean;
}

/** Runs `source` in a process where `bot`, `tracker`, `reporter` and `message(user, text)` are set up. */
export function startBot(name: TrackerName, source: string, setUp: BotSetUp) {
  const { env, sdk = "{}", options = "{}", bare = false } = setUp;
  const module = `
    import { clients } from "${new URL("clients.js", import.meta.url)}";
    import { instrument, subscribe } from "gramscope";
    import { flushReports, ${trackers[name].reporter} as report } from "gramscope/errors";
    import { updates } from "gramscope/testing";
    const tracker = await clients["${name}"](${sdk});
    const { Bot, webhookCallback } = await import("grammy");
    const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.BOT_API_ROOT } });
    const reporter = report(tracker.client, ${options});
    if (!${bare}) {
      instrument(bot, { name: "shop" });
      subscribe(reporter);
    }
    const message = (id, text) => ({
      ...updates.text(text, { from: { id, first_name: "Private" } }),
      update_id: id + 1,
    });
    ${source}`;
  return startModule(module, { env });
}
