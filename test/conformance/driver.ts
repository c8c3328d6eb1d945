import type { RequestListener, Server } from "node:http";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

// A driver lets the one suite operate one framework. It never calls gramscope itself, and
// imports nothing of vitest's, because child processes load it too.

const root = fileURLToPath(new URL("../..", import.meta.url));

/** The project that frameworks come from: the one in FRAMEWORKS_DIR when the suite runs on other versions. */
export const frameworksManifest = join(process.env.FRAMEWORKS_DIR ?? root, "package.json");
export const loadFramework = createRequire(frameworksManifest);

/** Registered as it is, so it gets the framework's own context (or message), and `next` if there is one. */
export type Step = (context: never, next: () => unknown) => unknown;

export interface Target {
  apiRoot: string;
  token: string;
}

export interface DrivenBot {
  /** What a user passes to `instrument`. */
  native: object;
  /** Absent where the framework has no middleware. */
  use?(middleware: Step): void;
  command(name: string, handler: Step): void;
  hears(pattern: RegExp, handler: Step): void;
  /** Handles every button press. */
  onButton(handler: Step): void;
  /** Handles every message. */
  onMessage(handler: Step): void;
  /** Answers the button press of `context`, through the bot's own client. */
  answer(context: never): PromiseLike<unknown>;
  /** Installs the framework's error handler, and passes on the thrown value without any wrapper. */
  onError?(handler: (error: unknown) => void): void;
  /** Sends a text to the update's chat, the way a handler would. */
  reply(context: never, text: string): PromiseLike<unknown>;
  /** Sends a text through the bot's own client, with no context. */
  send(chatId: number, text: string, more?: object): PromiseLike<unknown>;
  /** Starts long polling with the framework's default timeout, and returns the framework's own promise. */
  poll(): PromiseLike<unknown>;
  stop(): unknown;
  /** The listener for a server of the user's own. It answers every request, also after an error. */
  webhook(): RequestListener | Promise<RequestListener>;
  /** Starts the framework's own webhook server on a free loopback port. Absent where it has none. */
  serve?(): Server | Promise<Server>;
  /** Hands one update to the framework directly, and returns what the framework returns. */
  handle(update: object): unknown;
}

/** What a framework lets us see. The support table in docs/frameworks.md is checked against these. */
export interface Abilities {
  /** It has middleware, so there are middleware events and halted updates. */
  middleware: boolean;
  /** It asks Telegram who the bot is when polling starts. */
  username: boolean;
  /** An update from `webhook()` can be told from one given to `handle()`. */
  webhookDetected: boolean;
  /** It polls again only when the last poll's updates are done, so a stuck handler stalls the bot. */
  pollWaitsForHandlers: boolean;
  /** A 409 or 401 ends its polling for good. */
  pollingDies: boolean;
  /** Handlers registered before `instrument` give a warning (true), or are named all the same (false). */
  lateWarning: boolean;
}

export interface Driver {
  /** The column of the support table. */
  title: string;
  /** The `framework` of its events. */
  framework: string;
  can: Abilities;
  /** The handler names of `command("start")`, `hears(/^hi/)` and `onButton`. */
  names: { start: string; hi: string; button: string };
  /** A bot that is neither instrumented nor started. */
  create(target: Target): DrivenBot;
  /**
   * Source of an ES module body for a child process, with `load` (a require), `instrument`, `token` and
   * `apiRoot` in scope. It passes its bot to `instrument`, and polls with no error handler of its own.
   * `/ping` replies, `/boom` throws `new Error("boom")` and `/quit` stops the bot.
   */
  program: string;
}
