import { type ApiCall, blameRequest, type Publisher, runTask, sameFailure } from "../../core/adapter-api.js";
import type { ApiReply } from "../../telegram/reply.js";
import { patch } from "../../util/patch.js";
import { hasMethods, read } from "../../util/values.js";
import { hasSeam } from "../shared/adapter.js";
import { callView, isViewable } from "../shared/call-view.js";
import { noteAccepted } from "../shared/implied-runs.js";
import type { Polling } from "./polling.js";
import type { FetchResponse, Transport } from "./types.js";

/** Stands for a body that is not JSON. The transport makes an error of its own only after its last attempt. */
class UnparsedAnswer extends Error {
  override name = "ParseError";
  readonly response: { readonly status: unknown };

  constructor(method: string, response: FetchResponse) {
    super(`The answer to ${method} is not JSON.`);
    this.response = { status: read(response, "status") };
  }
}

/** Publishes each attempt of each call. False if the seams are missing. */
export function instrumentTransport(
  transport: Transport | undefined,
  publisher: Publisher,
  polling: Polling,
): boolean {
  const usable =
    hasMethods(transport, "request", "fetchImpl") &&
    isViewable(transport) &&
    /\.text\(\)/.test(String(transport?.constructor));
  if (!hasSeam(publisher, usable, "api.transport.fetchImpl", "request or polling events") || !transport)
    return false;

  patch(transport, "request", (request) => (method, payload, signal) => {
    const call: ApiCall = { method, payload, signal };
    const run = method === "getUpdates" ? polling.run() : undefined;
    let answered = true;

    const fetchImpl: Transport["fetchImpl"] = async (url, init) => {
      // It never reaches Telegram.
      if (signal?.aborted) return transport.fetchImpl(url, init);
      let received: FetchResponse | undefined;
      const send = async (): Promise<ApiReply> => {
        answered = false;
        const response = await transport.fetchImpl(url, init);
        const text = await response.text();
        received = withText(response, text);
        const reply = parse(method, response, text);
        answered = true;
        return reply;
      };
      try {
        await (run ? run.poll(call, send) : publisher.request(call, send));
      } catch (error) {
        if (received === undefined) throw error;
      }
      return received as FetchResponse;
    };

    return runTask(
      () => request.call(callView(transport, { fetchImpl }), method, payload, signal),
      (failed, value) => {
        // The transport makes its error after the last attempt, and that is no new failure.
        if (failed) sameFailure(value, call);
        if (failed && !answered) blameRequest(value);
        if (run) polling.settled(failed, value);
        else if (!failed) noteAccepted(publisher, call);
      },
    );
  });
  return true;
}

function parse(method: string, response: FetchResponse, text: string): ApiReply {
  try {
    return JSON.parse(text);
  } catch {
    throw new UnparsedAnswer(method, response);
  }
}

/** The response with its body readable again. `clone()` would copy it, and a custom `fetch` may have none. */
function withText(response: FetchResponse, text: string): FetchResponse {
  return new Proxy(response, {
    get: (_, key) => (key === "text" ? async () => text : Reflect.get(response, key)),
  });
}
