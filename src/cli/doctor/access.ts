import { errorMessageOf } from "../../redaction/thrown.js";
import { isToken } from "../../telegram/address.js";
import type { ApiReply } from "../../telegram/reply.js";
import { ATTEMPT_TIMEOUT_FLAG } from "../../util/network-error.js";
import { unquote } from "../../util/text.js";
import { asNumber, read } from "../../util/values.js";
import { type Finding, fault } from "./finding.js";

// What can keep a call from working at all: the token, the way to the server, and the server's refusals.

const NEW_TOKEN = "Copy the current token from @BotFather: /mybots, your bot, API Token.";
const CHECK_THE_ROOT = "BOT_API_ROOT must be what comes before /bot in a call's URL.";

export function tokenFindings(given: string): Finding[] {
  const token = unquote(given);
  if (!isToken(token)) {
    const fix = isToken(token.replace(/^bot/i, "")) ? 'Remove the "bot" in front of it.' : NEW_TOKEN;
    return [fault("token_malformed", "BOT_TOKEN is not a token, which looks like 123456:ABC-def.", fix)];
  }
  if (token === given) return [];
  if (token === given.replace(/[\r\n]/g, "")) {
    // A URL parser drops line breaks, so the bot's calls may well work.
    const message = "BOT_TOKEN has a line break round it, which some clients do not drop.";
    const fix = "Keep only the token. A file saved on Windows can add a line break.";
    return [{ level: "warn", code: "token_padded", message, fix }];
  }
  const extra = token === given.trim() ? "a space" : "quotes";
  return [
    fault(
      "token_padded",
      `BOT_TOKEN has ${extra} round it, so a bot that uses it as it is may be refused.`,
      "Keep only the token. Docker's --env-file passes quotes on.",
    ),
  ];
}

export function unanswered(method: string, server: string, error: unknown): Finding {
  const message = `${method} at ${server} failed: ${errorMessageOf(error)}.`;
  if (message.includes(ATTEMPT_TIMEOUT_FLAG))
    return fault("unreachable", message, `Set NODE_OPTIONS=${ATTEMPT_TIMEOUT_FLAG}=3000, for the bot too.`);
  return read(error, "httpStatus") === undefined
    ? fault("unreachable", message, "Check this host's network, DNS and firewall, and BOT_API_ROOT.")
    : notBotApi(message);
}

export function misshapen(method: string, server: string): Finding {
  return notBotApi(`${server} answered ${method} with JSON that the Bot API would not send.`);
}

function notBotApi(message: string): Finding {
  return fault(
    "not_bot_api",
    message,
    `A proxy, a firewall or another site answers there. ${CHECK_THE_ROOT}`,
  );
}

export function refused(method: string, server: string, reply: ApiReply): Finding {
  const { error_code: status = 0, description = "", parameters } = reply;
  const message = `${server} refused ${method}: ${status} ${description}.`;
  if (status === 401 && /api-id/.test(description)) {
    return fault("server_misconfigured", message, "Correct --api-id and --api-hash of your Bot API server.");
  }
  if (status === 401) return fault("token_refused", message, `The token is wrong or revoked. ${NEW_TOKEN}`);
  if (status === 404) return fault("not_found", message, `${CHECK_THE_ROOT} If it is, the token is wrong.`);
  if (status === 421) {
    const fix = "This server does not serve that bot. Check its --filter option, and BOT_API_ROOT.";
    return fault("wrong_server", message, fix);
  }
  if (status === 400 && /logged out/i.test(description)) {
    const fix = "The bot has left this server with logOut. Set BOT_API_ROOT to the server that it uses now.";
    return fault("logged_out", message, fix);
  }
  if (status === 429) {
    const seconds = asNumber(parameters?.retry_after);
    const wait = seconds === undefined ? "a while" : `${seconds} s`;
    return fault("rate_limited", message, `Wait ${wait}, and look for a loop that restarts the bot.`);
  }
  return status >= 500
    ? fault("server_error", message, "The trouble is on the server's side. Try again in a minute.")
    : fault("refused", message, `The Bot API has no reason to refuse this call. ${CHECK_THE_ROOT}`);
}
