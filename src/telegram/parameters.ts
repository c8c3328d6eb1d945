import { read } from "../util/values.js";

// The Bot API server gets every parameter as text, so `30` and `"30"` are the same to it.

/** Seconds. The server holds no poll for longer, whatever its `timeout`. */
const LONGEST_POLL = 50;

/** Seconds. It slows a bot that asks for the same offset again within this time, by holding the poll as long. */
const REPEATED_POLL = 3;

/** A parameter as the server gets it, or "" if it is absent. */
export function textParameter(payload: unknown, name: string): string {
  const value = read(payload, name);
  return ["string", "number", "bigint", "boolean"].includes(typeof value) ? String(value) : "";
}

/** Whether the server takes a parameter's text for a flag that is on. */
export function meansTrue(text: string): boolean {
  return /^(?:true|yes|1)$/i.test(text.trim());
}

/** The server reads digits up to the first other character, into 32 bits. With none, it gets 0. */
export function integerParameter(payload: unknown, name: string): number {
  const digits = /^-?\d+/.exec(textParameter(payload, name))?.[0] ?? "0";
  return Number(BigInt.asIntN(32, BigInt(digits)));
}

/** A `getUpdates` call. */
export interface Poll {
  readonly offset: number;
  readonly timeout: number;
  /** Milliseconds, on any one clock. */
  readonly sentAt: number;
}

export function readPoll(payload: unknown, sentAt: number): Poll {
  return {
    offset: integerParameter(payload, "offset"),
    timeout: integerParameter(payload, "timeout"),
    sentAt,
  };
}

/** For how many seconds the server may hold `poll`, when the last one that it answered was `previous`. */
export function holdTime(poll: Poll, previous: Poll | undefined): number {
  const isRepeated = poll.offset === previous?.offset && poll.sentAt - previous.sentAt < REPEATED_POLL * 1000;
  return Math.min(Math.max(poll.timeout, isRepeated ? REPEATED_POLL : 0), LONGEST_POLL);
}
