import { keepSecret, redact, secretOfToken } from "../../redaction/secrets.js";
import { isToken } from "../../telegram/address.js";
import { limits } from "../../util/limits.js";
import { cut, printable, unquote } from "../../util/text.js";
import { examine, type Patient } from "./examine.js";
import type { Finding } from "./finding.js";

const INDENT = 7;

/** Prints what Telegram knows of a bot, and returns the exit code: 1 if there is a fault. */
export async function doctor(patient: Patient, json: boolean): Promise<number> {
  const token = unquote(patient.token);
  // A malformed one is sent nowhere, so nothing can quote it.
  const release = isToken(token) ? keepSecret(secretOfToken(token), true) : undefined;
  const findings = (await examine(patient)).map((finding) => ({
    ...finding,
    message: fitToPrint(finding.message),
    fix: finding.fix && fitToPrint(finding.fix),
  }));
  release?.();
  const ok = findings.every(({ level }) => level !== "fault");
  console.log(json ? JSON.stringify({ ok, findings }, null, 2) : report(findings));
  return ok ? 0 : 1;
}

function fitToPrint(text: string): string {
  return cut(printable(redact(text)), limits.findingLength);
}

function report(findings: readonly Finding[]): string {
  const lines = findings.flatMap(({ level, message, fix }) => [
    `${(level === "fault" ? "FAULT" : level).padEnd(INDENT)}${message}`,
    ...(fix === undefined ? [] : [`${"".padEnd(INDENT)}→ ${fix}`]),
  ]);
  const faults = findings.filter(({ level }) => level === "fault").length;
  const verdict =
    faults === 0
      ? "Telegram's side shows no fault. If the bot is still quiet, write to it twice and run this again."
      : `Found ${faults === 1 ? "1 fault" : `${faults} faults`}.`;
  return [...lines, "", verdict].join("\n");
}
