import type { Socket } from "node:net";
import { asString, read } from "../values.js";
import { USER_AGENT } from "./http.js";

// The core keeps a held crash from beginning calls and updates. It cannot stop a call that is already on its
// way to a socket, nor a server that answers a webhook before the bot has seen the update. This does.

const BOT_API_CALL = /^(?:GET|POST) \S*\/(?:bot|user)\d+(?::|%3a)/i;
const POLL_PATH = /\/getUpdates(?:\?|$)/i;
const HEAD_LENGTH = 2048;

interface Writing extends Socket {
  /** Private. Every write passes through it, also one that had to wait for the connection. */
  _writeGeneric?(this: Socket, isList: boolean, data: unknown, ...rest: unknown[]): unknown;
}

/**
 * Closes each connection on which a server answers or a Bot API call is about to leave, as the death of the
 * process would have, until the returned function is called. It spares the calls of code that `isExempt`.
 */
export function cutOffTelegram(isExempt: () => boolean): () => void {
  const prototype: Writing | undefined = process.getBuiltinModule?.("node:net")?.Socket.prototype;
  const write = prototype?._writeGeneric;
  if (prototype === undefined || write === undefined) return () => {};
  prototype._writeGeneric = function (isList, data, ...rest) {
    const first = isList ? read(read(data, 0), "chunk") : data;
    const isCutOff = read(this, "server") || (isCallOfBot(first) && !isExempt());
    return isCutOff ? this.destroy() : write.call(this, isList, data, ...rest);
  };
  // TLS keeps what was written until its handshake is over, and a poll confirms updates.
  for (const socket of openSockets()) {
    if (POLL_PATH.test(asString(read(read(socket, "_httpMessage"), "path")) ?? "")) socket.destroy();
  }
  return () => {
    prototype._writeGeneric = write;
  };
}

function isCallOfBot(chunk: unknown): boolean {
  const head = Buffer.isBuffer(chunk) ? chunk.toString("latin1", 0, HEAD_LENGTH) : (asString(chunk) ?? "");
  return BOT_API_CALL.test(head) && !head.includes(`\r\nuser-agent: ${USER_AGENT}\r\n`);
}

/** Private, but nothing public lists them. */
function openSockets(): Socket[] {
  return (process as { _getActiveHandles?(): Socket[] })._getActiveHandles?.() ?? [];
}
