import type { Rule } from "../../options/check.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { limits } from "../../util/limits.js";
import { asNumber, read } from "../../util/values.js";
import type { LogLevel } from "../shared/journal/line.js";

export const streamRule: Rule = {
  allowed: "a writable stream",
  accepts: (stream) => ["write", "once", "off"].every((method) => typeof read(stream, method) === "function"),
};

/** Where finished text goes. */
export interface Output {
  write(text: string, level?: LogLevel): void;
  /** Whether all that was written has left. It gives a promise only while some has not. */
  flush(): boolean | Promise<boolean>;
}

const consoleOutput: Output = { write: (text, level) => console[level ?? "log"](text), flush: () => true };

function ignore(): void {}

/**
 * Writes lines to `stream`, which may break or block without harm to the bot, or with none to the console.
 * What does not fit in the backlog is dropped, and once it has drained `notice` words how many.
 */
export function openOutput(
  stream: NodeJS.WritableStream | undefined,
  notice: (dropped: number) => string,
): Output {
  if (stream === undefined) return consoleOutput;
  let closed = false;
  let failing = false;
  let dropped = 0;
  let unconfirmed = 0;
  const flushes: { left: number; resolve(delivered: boolean): void }[] = [];

  const written = (error?: Error | null): void => {
    if (error) {
      // The stream is about to emit this error, which would end the process. A listener that was there
      // for good would also hide the errors of the bot's own writes.
      stream.off("error", ignore).once("error", ignore);
      closed ||= read(error, "code") === "EPIPE";
      // A reader that has left is no fault, and stderr has often left with it.
      if (!closed && !failing) warnProcess(`Lines are being lost: ${error.message}`);
    }
    failing = Boolean(error);
    unconfirmed--;
    for (const flush of flushes) flush.left--;
    while (flushes[0]?.left === 0) flushes.shift()?.resolve(!failing);
  };

  const backlog = (): number => asNumber(read(stream, "writableLength")) ?? 0;

  const resume = (): void => {
    const text = notice(dropped);
    dropped = 0;
    write(text);
  };

  const write = (text: string): void => {
    if (closed || read(stream, "writable") === false) return;
    // Only a stream that is past its own mark will say when it has drained.
    if (dropped > 0 || (backlog() >= limits.streamBacklog && read(stream, "writableNeedDrain"))) {
      if (dropped++ === 0) stream.once("drain", resume);
      return;
    }
    stream.write(`${text}\n`, written);
    unconfirmed++;
  };

  const flush = (): boolean | Promise<boolean> => {
    // A stream that writes at once still confirms later, so only its backlog tells that nothing waits.
    if (unconfirmed === 0 || backlog() === 0) return !failing;
    if (dropped > 0) return false;
    return new Promise((resolve) => flushes.push({ left: unconfirmed, resolve }));
  };
  return { write, flush };
}
