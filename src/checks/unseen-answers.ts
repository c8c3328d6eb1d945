import { channel } from "node:diagnostics_channel";
import { read } from "../util/values.js";

// A bot may answer its queries through a client that is not instrumented, or plain fetch. Node tells of
// each outgoing request, and though it does not show which query that answers, it shows that there was one.

const CHANNELS = [channel("http.client.request.start"), channel("undici:request:create")];
const ANSWER_PATH = /\/bot(\d+)(?::|%3a)[^/]*\/(?:test\/)?answer(?:Callback|PreCheckout|Shipping)Query/i;

/** Calls `answered` with the bot's id whenever the process sends an answer, until the returned function is called. */
export function watchAnswersOnTheWire(answered: (botId: string) => void): () => void {
  const listener = (message: unknown): void => {
    const botId = ANSWER_PATH.exec(String(read(read(message, "request"), "path")))?.[1];
    if (botId !== undefined) answered(botId);
  };
  for (const one of CHANNELS) one.subscribe(listener);
  return () => {
    for (const one of CHANNELS) one.unsubscribe(listener);
  };
}
