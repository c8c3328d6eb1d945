import type { Fetch } from "../../util/host/http.js";
import { clientOfAgent, clientOfFetch, type OwnClient } from "../../util/host/own-client.js";
import { asNumber, read } from "../../util/values.js";
import { callView } from "../shared/call-view.js";
import type { Bot } from "./types.js";

/** Options of the `request` package that bear on how it connects. */
const ROUTE_OPTION =
  /^(?:proxy|tunnel|agent|pool$|localAddress$|lookup$|strictSSL$|rejectUnauthorized$|ca$|cert$|key$|pfx$|headers$|auth$|family$)/;

export function ownClientOf(bot: Bot, apiRoot: string | undefined): OwnClient | undefined {
  const given = read(bot.options, "request");
  if (bot.http)
    return clientOfFetch(read(given, "fetch"), {
      headers: read(given, "headers"),
      ...(read(given, "fetchOptions") as object),
    });
  const settings = Object.entries(given ?? {}).flatMap(([name, value]) =>
    value == null || !ROUTE_OPTION.test(name) ? [] : name,
  );
  if (!settings.includes("proxy") && hasProxyVariable(apiRoot)) settings.push("proxy");
  if (settings.length === 0) return undefined;
  const isDirect = settings.every(
    (name) => name === "family" || (name === "agentOptions" && isDirectAgent(read(given, name))),
  );
  return { fetch: (url, init) => requestAs(bot, url, init), isDirect };
}

/** `request` obeys these, and Node's `fetch` does not. */
function hasProxyVariable(apiRoot: string | undefined): boolean {
  const names = apiRoot?.startsWith("https:") ? ["HTTPS_PROXY", "HTTP_PROXY"] : ["HTTP_PROXY"];
  return names.some((name) => process.env[name] || process.env[name.toLowerCase()]);
}

function isDirectAgent(options: unknown): boolean {
  const { Agent } = process.getBuiltinModule("node:http");
  const client = clientOfAgent(new Agent(options as object));
  return client === undefined || client.isDirect === true;
}

/** Has 0.6x make the request beneath our patch, since only its `request` package knows what the options mean. */
async function requestAs(
  bot: Bot,
  ...[url, { headers, body, signal }]: Parameters<Fetch>
): ReturnType<Fetch> {
  const given = read(bot.options, "request") as { headers?: object } | undefined;
  const request = { ...given, headers: { ...given?.headers, ...headers }, followRedirect: false, body };
  const view = callView(bot, { options: { ...bot.options, request }, _buildURL: () => url } as Partial<Bot>);
  const sent = (Object.getPrototypeOf(bot) as Bot)._request.call(view, "") as Promise<unknown> & {
    cancel?(): void;
  };
  signal?.addEventListener("abort", () => sent.cancel?.());
  try {
    const result = await sent;
    return { status: 200, text: async () => JSON.stringify({ ok: true, result }) };
  } catch (error) {
    const response = read(error, "response");
    const status = asNumber(read(response, "statusCode"));
    if (status === undefined) throw error;
    return { status, text: async () => JSON.stringify(read(response, "body")) };
  }
}
