import { createPublisher } from "gramscope";
import { anUpdate, subscribed, TOKEN } from "../core/support.js";
import { serve } from "../support/receiver.js";

let made = 0;

/** A bot with a name of its own. `handle` runs `work` as the handler `ask` of a new message. */
export function aBot(options = {}) {
  const name = `operations-${++made}`;
  const publisher = createPublisher({ token: TOKEN, name, ...options });
  let updateId = 0;
  return {
    name,
    publisher,
    hear: (subscriber) => subscribed(subscriber, { bot: name }),
    handle: (work, message = {}) =>
      publisher.update(anUpdate(++updateId, message), (scope) => scope.handler("ask", work)),
  };
}

/** The same, with the events of its operations in the order of their ends. */
export function heardBot(options = {}) {
  const bot = aBot(options);
  const ended = [];
  const note = (event) => void ended.push(event);
  const unsubscribe = bot.hear({ "operation.stop": note, "operation.exception": note });
  return { ...bot, ended, unsubscribe };
}

/** A back end on loopback, which answers `/status/503` with that status and anything else with 200. */
export async function backEnd(handler?) {
  const { port, server } = await serve(
    handler ??
      ((request, response) => {
        response.statusCode = Number(/^\/status\/(\d+)/.exec(request.url)?.[1] ?? 200);
        response.end("an answer");
      }),
  );
  return { server, host: `127.0.0.1:${port}`, url: `http://127.0.0.1:${port}` };
}

export const fetchText = async (url, init?) => (await fetch(url, init)).text();
