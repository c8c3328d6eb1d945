import { type TelegramError, telegramError } from "./replies.js";

/** Why Telegram would refuse a call. The message is the server's, as it reads before `Bad Request` is put in front. */
export class Refusal extends Error {
  /** What the server's words leave out, for `verify` to add. */
  readonly hint: string | undefined;

  constructor(message: string, hint?: string) {
    super(message);
    this.hint = hint;
  }

  get reply(): TelegramError {
    // A constant such as BUTTON_DATA_INVALID keeps its capital.
    const words = this.message.replace(/^.(?![A-Z_])/, (first) => first.toLowerCase());
    return telegramError(400, `Bad Request: ${words}`);
  }
}

/** The result of `read`, or the refusal that it threw. */
export function attempt<T>(read: () => T): T | Refusal {
  try {
    return read();
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

/** The result of `read`, or `undefined` if it refuses. */
export function unlessRefused<T>(read: () => T): T | undefined {
  const result = attempt(read);
  return result instanceof Refusal ? undefined : result;
}

/** Runs `read`, and puts `prefix` before the words of its refusal. */
export function within<T>(prefix: string, read: () => T): T {
  const result = attempt(read);
  if (result instanceof Refusal) throw new Refusal(`${prefix} ${result.message}`, result.hint);
  return result;
}
