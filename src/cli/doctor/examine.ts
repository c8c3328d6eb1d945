import { setTimeout as sleep } from "node:timers/promises";
import { type BotApiCall, botApi } from "../../core/public.js";
import { isToken } from "../../telegram/address.js";
import { unquote } from "../../util/text.js";
import { misshapen, refused, tokenFindings, unanswered } from "./access.js";
import { deliveryFindings, pendingIn, type Trend } from "./delivery.js";
import { type Finding, withoutSecrets } from "./finding.js";
import { allowedUpdatesFinding, groupFindings, identityFinding } from "./settings.js";
import { isFromBotApi, type Method } from "./shapes.js";

/** A working bot has a backlog too, since an update counts until the next poll. So it is watched a while. */
const LOOKS = 3;
const BETWEEN_LOOKS = 1000;

export interface Patient {
  /** As the environment gave it. */
  readonly token: string;
  readonly apiRoot: string;
  readonly testEnvironment: boolean;
  /** Milliseconds for the whole examination. */
  readonly timeout: number;
}

type Answer = { readonly result: object } | { readonly problem: Finding };

/** It calls only `getMe` and `getWebhookInfo`. A `getUpdates` would end the running bot's poll with a 409. */
export async function examine(patient: Patient): Promise<Finding[]> {
  const findings = tokenFindings(patient.token);
  const token = unquote(patient.token);
  if (!isToken(token)) return findings;

  const deadline = performance.now() + patient.timeout;
  const timeLeft = (): number => Math.max(100, Math.round((deadline - performance.now()) / 100) * 100);
  const call = botApi({ token, apiRoot: patient.apiRoot }) as BotApiCall;
  const server = withoutSecrets(patient.apiRoot);

  async function ask(method: Method): Promise<Answer> {
    try {
      const reply = await call(patient.testEnvironment ? `test/${method}` : method, {}, timeLeft());
      if (!isFromBotApi(method, reply)) return { problem: misshapen(method, server) };
      return reply.ok ? { result: reply.result as object } : { problem: refused(method, server, reply) };
    } catch (error) {
      return { problem: unanswered(method, server, error) };
    }
  }

  async function watchBacklog(first: object): Promise<[info: object, trend: Trend]> {
    let info = first;
    for (let look = 0; look < LOOKS && pendingIn(info) > 0; look++) {
      if (timeLeft() < 2 * BETWEEN_LOOKS) return [info, "unknown"];
      await sleep(BETWEEN_LOOKS);
      const next = await ask("getWebhookInfo");
      if ("problem" in next) return [info, "unknown"];
      if (pendingIn(next.result) < pendingIn(info)) return [next.result, "moving"];
      info = next.result;
    }
    return [info, pendingIn(info) > 0 ? "stuck" : "moving"];
  }

  const me = await ask("getMe");
  if ("problem" in me) return [...findings, me.problem];
  findings.push(identityFinding(me.result));

  const webhook = await ask("getWebhookInfo");
  if ("problem" in webhook) {
    findings.push(webhook.problem);
  } else {
    const [info, trend] = await watchBacklog(webhook.result);
    findings.push(...deliveryFindings(info, trend), allowedUpdatesFinding(info));
  }
  return [...findings, ...groupFindings(me.result)];
}
