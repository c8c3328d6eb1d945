import type { Rule } from "../../options/check.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { asNumber, read } from "../../util/values.js";

/** How much may wait in a stream whose reader has stopped reading, in bytes or characters. */
const MAX_BACKLOG = 4 * 1024 * 1024;

export const streamRule: Rule = {
  allowed: "a writable stream",
  accepts: (stream) => ["write", "once", "off"].every((method) => typeof read(stream, method) === "function"),
};

function ignore(): void {}

/**
 * Returns a function that writes a line to `stream`, which may break or block without harm to the bot.
 * What does not fit in the backlog is dropped, and once it has drained `notice` words how many.
 */
export function openOutput(
  stream: NodeJS.WritableStream,
  notice: (dropped: number) => string,
): (text: string) => void {
  let closed = false;
  let failing = false;
  let dropped = 0;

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
  };

  const resume = (): void => {
    const text = notice(dropped);
    dropped = 0;
    write(text);
  };

  const write = (text: string): void => {
    if (closed || read(stream, "writable") === false) return;
    const backlog = asNumber(read(stream, "writableLength")) ?? 0;
    // Only a stream that is past its own mark will say when it has drained.
    const blocked = dropped > 0 || (backlog >= MAX_BACKLOG && read(stream, "writableNeedDrain"));
    if (!blocked) stream.write(`${text}\n`, written);
    else if (dropped++ === 0) stream.once("drain", resume);
  };
  return write;
}
