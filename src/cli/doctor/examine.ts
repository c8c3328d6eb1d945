import { setTimeout as sleep } from "node:timers/promises";
import { type BotApiCall, botApi } from "../../core/public.js";
import { isToken } from "../../telegram/address.js";
import { unquote } from "../../util/text.js";
import { asNumber, read } from "../../util/values.js";
import { misshapen, refused, tokenFindings, unanswered } from "./access.js";
import { deliveryFindings } from "./delivery.js";
import { type Finding, withoutSecrets } from "./finding.js";
import { allowedUpdatesFinding, groupFindings, identityFinding } from "./settings.js";
import { isFromBotApi, type Method } from "./shapes.js";
import { watchBacklog } from "./watch.js";

/** Milliseconds before the second try of a call. */
const RETRY_PAUSE = 1000;

export interface Patient {
  /** As the environment gave it. */
  readonly token: string;
  readonly apiRoot: string;
  readonly testEnvironment: boolean;
  /** Milliseconds for the whole examination. */
  readonly timeout: number;
}

type Answer = { readonly result: object } | { readonly problem: Finding; readonly mayPass?: boolean };

/** It calls only `getMe` and `getWebhookInfo`. A `getUpdates` would end the running bot's poll with a 409. */
export async function examine(patient: Patient): Promise<Finding[]> {
  const findings = tokenFindings(patient.token);
  const token = unquote(patient.token);
  if (!isToken(token)) return findings;

  const deadline = performance.now() + patient.timeout;
  const timeLeft = (): number => deadline - performance.now();
  const call = botApi({ token, apiRoot: patient.apiRoot }) as BotApiCall;
  const server = withoutSecrets(patient.apiRoot);

  async function askOnce(method: Method): Promise<Answer> {
    const limit = Math.max(100, Math.round(timeLeft() / 100) * 100);
    try {
      const reply = await call(patient.testEnvironment ? `test/${method}` : method, {}, limit);
      if (!isFromBotApi(method, reply)) return { problem: misshapen(method, server) };
      if (reply.ok) return { result: reply.result as object };
      const isBrief = (asNumber(reply.parameters?.retry_after) ?? Infinity) * 1000 <= RETRY_PAUSE;
      return { problem: refused(method, server, reply), mayPass: isBrief || Number(reply.error_code) >= 500 };
    } catch (error) {
      const status = asNumber(read(error, "httpStatus"));
      return { problem: unanswered(method, server, error), mayPass: status === undefined || status >= 500 };
    }
  }

  /** A healthy bot also meets a lost connection or a restarting server now and then. */
  async function ask(method: Method): Promise<Answer> {
    const answer = await askOnce(method);
    if ("result" in answer || !answer.mayPass || timeLeft() < 2 * RETRY_PAUSE) return answer;
    await sleep(RETRY_PAUSE);
    return askOnce(method);
  }

  async function look(): Promise<object | undefined> {
    const answer = await ask("getWebhookInfo");
    return "result" in answer ? answer.result : undefined;
  }

  const me = await ask("getMe");
  if ("problem" in me) return [...findings, me.problem];
  findings.push(identityFinding(me.result));

  const webhook = await ask("getWebhookInfo");
  if ("problem" in webhook) {
    findings.push(webhook.problem);
  } else {
    const watched = await watchBacklog(webhook.result, { look, sleep, timeLeft });
    findings.push(...deliveryFindings(watched), allowedUpdatesFinding(watched.info));
  }
  return [...findings, ...groupFindings(me.result)];
}
