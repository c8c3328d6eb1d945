import { Writable } from "node:stream";
import { createPublisher } from "gramscope";
import { logs } from "gramscope/logs";
import { subscribed, TOKEN } from "../../core/support.js";
import { changes } from "../../support/changes.js";

let made = 0;

/** A stream that keeps what it is given. `traits` can make it look like a terminal. */
export function screen(traits = {}) {
  const { notify, until } = changes();
  let text = "";
  const stream = new Writable({
    write(chunk, _encoding, done) {
      text += chunk;
      done();
      notify();
    },
  });
  const rows = () => text.split("\n").filter(Boolean);
  const lines = () => rows().map((row) => JSON.parse(row));
  return {
    stream: Object.assign(stream, traits),
    text: () => text,
    rows,
    lines,
    until,
    /** The JSON lines of these levels. */
    at: (...levels) => lines().filter((line) => levels.includes(line.level)),
    saying: (message) => lines().filter((line) => line.message === message),
  };
}

/** A publisher that only `subscriber` hears. */
export function heardBy(subscriber, options = {}) {
  const name = `logs-${++made}`;
  const publisher = createPublisher({ token: TOKEN, name, ...options });
  return { name, publisher, unsubscribe: subscribed(subscriber, { bot: name }) };
}

/** A publisher, and what `logs()` writes about it. */
export function logged(options = {}, botOptions = {}) {
  const output = screen();
  return { ...output, ...heardBy(logs({ stream: output.stream, ...options }), botOptions) };
}

/** Runs an update whose handler throws `error`, as far as the framework's own catch. */
export function failUpdate(publisher, error, update = { update_id: 1, message: {} }) {
  const handler = () => Promise.reject(error);
  return publisher.update(update, (scope) => scope.handler("command:boom", handler)).catch(() => {});
}

export const refusal = (error_code, description = "No") => ({ ok: false, error_code, description });

export const HOSTILE =
  'x\n{"level":"error","message":"forged"}\r\n    at forged (a.js:1:1)\x1b[2J\x1b]0;t\x07\x9b1m\u2028\u202e%s%o';

/** What could drive a terminal or break a line, but for the plain newline. */
export const CONTROLS = /(?!\n)[\p{Cc}\u2028\u2029\u202e]/u;
