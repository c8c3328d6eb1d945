import { callAt } from "../../telegram/calls.js";
import { onHttpError, onHttpResponse } from "../../util/host/http-channels.js";
import { limits } from "../../util/limits.js";
import { networkErrorOf } from "../../util/network-error.js";
import { asNumber, read } from "../../util/values.js";

// Most clients drop the status of an answer that they cannot parse, and have no seam that shows it.
// So it is overheard from the host's HTTP clients, and matched to a call by bot, method and time.

interface Answer {
  readonly number: number;
  readonly call: string;
  readonly status?: number;
  readonly isJson?: boolean;
  readonly networkError?: string | undefined;
}

/** The latest answers to Bot API calls that were no plain success. */
const answers: Answer[] = [];
let count = 0;
let listening = false;

const callKey = (botId: string | undefined, method: unknown): string =>
  `${botId} ${typeof method === "string" ? method.toLowerCase() : ""}`;

/** What the host's HTTP clients have told since an attempt began. Ask it once the attempt has failed. */
export class Overheard {
  readonly #botId: string | undefined;
  readonly #method: string;
  readonly #before = count;

  constructor(botId: string | undefined, method: string) {
    if (!listening) listen();
    this.#botId = botId;
    this.#method = method;
  }

  /** Of the answer that is JSON, or that is not. Where calls side by side got several, there is none. */
  status(isJson: boolean): number | undefined {
    const [first, ...others] = this.#answers().filter((answer) => answer.isJson === isJson);
    return others.every(({ status }) => status === first?.status) ? first?.status : undefined;
  }

  /** With each address's error, which node-fetch drops. */
  networkError(): string | undefined {
    return this.#answers().findLast(({ networkError }) => networkError)?.networkError;
  }

  #answers(): Answer[] {
    const call = callKey(this.#botId, this.#method);
    return answers.filter((answer) => answer.number > this.#before && answer.call === call);
  }
}

function remember(path: string, answer: Omit<Answer, "number" | "call">): void {
  const { botId, method } = callAt(path) ?? {};
  if (botId === undefined) return;
  answers.push({ number: ++count, call: callKey(botId, method), ...answer });
  if (answers.length > limits.overheardAnswers) answers.shift();
}

function listen(): void {
  listening = true;
  onHttpError((path, error) => remember(path, { networkError: networkErrorOf(error) }));
  onHttpResponse((response) => {
    const { path, status } = response;
    // The clients follow a redirect, and it is the next answer that they read.
    if ((status >= 300 && status < 400) || status < 200) return;
    const isJson = response.isJson();
    if (!isJson || status !== 200) remember(path, { status, isJson });
  });
}

/** The status of the answer that a client threw `error` for, if any answer came. */
export function statusBehind(error: unknown, overheard: Overheard): number | undefined {
  const response = read(error, "response");
  const told = asNumber(read(response, "status") ?? read(response, "statusCode"));
  // grammY wraps the error of its `fetch`.
  return told ?? ([error, read(error, "error")].some(isParseError) ? overheard.status(false) : undefined);
}

function isParseError(error: unknown): boolean {
  return read(error, "name") === "SyntaxError" || read(error, "type") === "invalid-json";
}
