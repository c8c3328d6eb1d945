import { createPublisher, subscribe } from "gramscope";
import { onTestFinished } from "vitest";
import { eventNames } from "../../src/core/events/channels.js";

export const SECRET = "AAHdqTcvCH1vGWJxfSeofSAs0K5PALDsaw9";
export const TOKEN = `123456789:${SECRET}`;

let made = 0;

/** Subscribes until the test ends. */
export function subscribed(subscriber, options?) {
  const unsubscribe = subscribe(subscriber, options);
  onTestFinished(unsubscribe);
  return unsubscribe;
}

/** A publisher with a name of its own, and everything that it publishes as `[name, event]`. */
export function heardPublisher(options = {}) {
  const name = `core-${++made}`;
  const publisher = createPublisher({ token: TOKEN, name, ...options });
  const heard = [];
  const methods = eventNames.map((key) => [key, (event) => void heard.push([key, { ...event }])]);
  subscribed(Object.fromEntries(methods), { bot: name });
  const of = (wanted) => heard.filter(([key]) => key === wanted).map(([, event]) => event);
  return { name, publisher, heard, of };
}

export const anUpdate = (update_id = 1, fields = {}) => ({
  update_id,
  message: { chat: { id: 7, type: "private" }, from: { id: 8 }, text: "private words", ...fields },
});
