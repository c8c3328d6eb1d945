import { callAt } from "../../telegram/calls.js";
import { onHttpResponse } from "../../util/host/http-channels.js";
import { limits } from "../../util/limits.js";
import { asNumber, read } from "../../util/values.js";

// Most clients drop the status of an answer that they cannot parse, and have no seam that shows it.
// So it is overheard from the host's HTTP clients, and matched to a call by bot, method and time.

interface Answer {
  readonly number: number;
  readonly call: string;
  readonly status: number;
  readonly isJson: boolean;
}

/** The latest answers to Bot API calls that were no plain success. */
const answers: Answer[] = [];
let count = 0;
let listening = false;

const callKey = (botId: string | undefined, method: unknown): string =>
  `${botId} ${typeof method === "string" ? method.toLowerCase() : ""}`;

/** The status of the answer that is JSON, or that is not. Where calls side by side got several, there is none. */
export type Overheard = (isJson: boolean) => number | undefined;

/** Call it as an attempt begins, and ask the result when the attempt has failed. */
export function overhear(botId: string | undefined, method: string): Overheard {
  if (!listening) listen();
  const before = count;
  return (isJson) => {
    const call = callKey(botId, method);
    const [first, ...others] = answers.filter(
      (answer) => answer.number > before && answer.call === call && answer.isJson === isJson,
    );
    return others.every(({ status }) => status === first?.status) ? first?.status : undefined;
  };
}

function listen(): void {
  listening = true;
  onHttpResponse((response) => {
    const { botId, method } = callAt(response.path) ?? {};
    const { status } = response;
    // The clients follow a redirect, and it is the next answer that they read.
    if (botId === undefined || (status >= 300 && status < 400) || status < 200) return;
    const isJson = response.isJson();
    if (isJson && status === 200) return;
    answers.push({ number: ++count, call: callKey(botId, method), status, isJson });
    if (answers.length > limits.overheardAnswers) answers.shift();
  });
}

/** The status of the answer that a client threw `error` for, if any answer came. */
export function statusBehind(error: unknown, overheard: Overheard): number | undefined {
  const response = read(error, "response");
  const told = asNumber(read(response, "status") ?? read(response, "statusCode"));
  // grammY wraps the error of its `fetch`.
  return told ?? ([error, read(error, "error")].some(isParseError) ? overheard(false) : undefined);
}

function isParseError(error: unknown): boolean {
  return read(error, "name") === "SyntaxError" || read(error, "type") === "invalid-json";
}
