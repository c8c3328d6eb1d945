import { type Rule, rules } from "../options/check.js";
import type { GetWebhookInfo } from "./bot/webhook-probe.js";

export interface InstrumentOptions {
  /** The bot's name in every event. The default is its id, the digits before the token's colon. */
  name?: string | undefined;
  /** Which code this is. The default is `GRAMSCOPE_RELEASE`, else the commit, else the version in package.json. */
  release?: string | undefined;
  /** Milliseconds past the long-poll timeout, without a successful poll, that make it `stalled`. Default 30,000. */
  stallAfter?: number | undefined;
  /** Ask Telegram for the webhook's backlog and last error: every 30 s if true, or every so many ms. */
  probeWebhook?: boolean | number | undefined;
  /** More strings to mask in all output, such as a webhook secret that another process registers. */
  secrets?: readonly string[] | undefined;
  /**
   * Whether the calls of `fetch`, `node:http`, node-redis and Postgres.js are operations of their update. Default
   * true. `"all"` adds ioredis and mysql2, which then swallow some unhandled errors that would end the process.
   */
  outgoingCalls?: boolean | "all" | undefined;
  /** The codes of warnings to keep quiet, such as `privacy_mode`. */
  ignoreWarnings?: readonly string[] | undefined;
}

export interface PublisherOptions extends InstrumentOptions {
  /** Gives the default name, and is masked in all output. */
  token: string;
  /** Where the bot sends its calls, such as `https://api.telegram.org`. `notifyChat` and `botApi` need it. */
  apiRoot?: string | undefined;
  /** The `framework` of every event. Default `custom`. */
  framework?: string | undefined;
  /** The bot's `getMe` result, for when it is known without a call. */
  botInfo?: (() => unknown) | undefined;
  /** Needed for `probeWebhook`. */
  getWebhookInfo?: GetWebhookInfo | undefined;
}

export const instrumentRules: Record<keyof InstrumentOptions, Rule> = {
  name: rules.text,
  release: rules.text,
  stallAfter: rules.milliseconds,
  outgoingCalls: {
    allowed: 'true, false or "all"',
    accepts: (value) => rules.boolean.accepts(value) || value === "all",
  },
  probeWebhook: {
    allowed: `true, false or ${rules.milliseconds.allowed}`,
    accepts: (value) => rules.boolean.accepts(value) || rules.milliseconds.accepts(value),
  },
  ignoreWarnings: {
    allowed: "an array of warning codes",
    accepts: (value) => Array.isArray(value) && value.every(rules.text.accepts),
  },
  secrets: {
    allowed: "an array of non-empty strings",
    secret: true,
    accepts: (value) => Array.isArray(value) && value.every(rules.text.accepts),
  },
};
