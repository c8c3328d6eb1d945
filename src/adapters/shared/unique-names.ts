import { givenName, type NamedStep } from "../../core/adapter-api.js";
import { cleanName } from "../../redaction/clean-name.js";
import { limits } from "../../util/limits.js";
import { cut } from "../../util/text.js";
import { bySource, ownName } from "./naming.js";
import type { DeclaredStep } from "./roster.js";

/** A shorter name of a function is a minifier's, and would change with each build. */
const SHORTEST_NAME = 3;
const PLACE = /[^:/]+:\d+$/;

/** Gives each function of one bot a name that no other has. The first to want a name keeps it. */
export class UniqueNames {
  /** Each name in use, under its `keyOf`, with the first step to have it. */
  readonly #holders = new Map<string, DeclaredStep>();
  /** For each name that was wanted, what every function that wanted it is called. */
  readonly #rivals = new Map<string, Map<unknown, string>>();
  readonly #named = new WeakMap<DeclaredStep, NamedStep>();

  /** `late` means after the bot's first update. Such steps may be made again and again, so equal code shares a name. */
  assign(placed: readonly { step: DeclaredStep; scope: string | undefined }[], late: boolean): void {
    const waiting = new Map<DeclaredStep, (string | undefined)[]>();
    for (const { step, scope } of placed) {
      if (!this.#named.has(step)) waiting.set(step, [...(waiting.get(step) ?? []), scope]);
    }
    const take = (step: DeclaredStep, name: string): void => {
      const identity = late ? codeOf(step.subject) : step.subject;
      for (const scope of waiting.get(step) ?? []) {
        const key = keyOf(step, name, scope);
        if (!this.#holders.has(key)) this.#holders.set(key, step);
        this.#rivalsOf(step, scope).set(identity, name);
      }
      this.#named.set(step, called(step, name));
      waiting.delete(step);
    };
    const isFree = (step: DeclaredStep, name: string): boolean =>
      (waiting.get(step) ?? []).every((scope) => !this.#holders.has(keyOf(step, name, scope)));

    for (const step of waiting.keys()) if (isChosen(step)) take(step, step.name);
    for (const step of waiting.keys()) if (isFree(step, step.name)) take(step, step.name);
    for (const [step, scopes] of waiting) {
      const scope = scopes.find((one) => this.#holders.has(keyOf(step, step.name, one)));
      const rivals = this.#rivalsOf(step, scope);
      let name = rivals.get(step.subject) ?? (late ? rivals.get(codeOf(step.subject)) : undefined);
      name ??= tellingNames(step, this.#holders.get(keyOf(step, step.name, scope))).find((one) =>
        isFree(step, one),
      );
      for (let number = rivals.size + 1; name === undefined; number++) {
        if (isFree(step, suffixed(step.name, number))) name = suffixed(step.name, number);
      }
      take(step, name);
    }
  }

  of(step: DeclaredStep, scope: string | undefined): NamedStep {
    const isScoped = scope !== undefined && isInScope(step);
    const named = this.#named.get(step) ?? (isScoped ? step : this.#unlisted(step));
    if (scope === undefined) return named;
    return called(step, isScoped ? `${scope}/${named.name}` : named.name, true);
  }

  /** A step that an update made reserves no name. Otherwise names would depend on the order of updates. */
  #unlisted(step: DeclaredStep): NamedStep {
    const holder = this.#holders.get(keyOf(step, step.name, undefined));
    if (holder === undefined || isChosen(step)) return step;
    const code = codeOf(step.subject);
    return code === codeOf(holder.subject) ? step : called(step, suffixed(step.name, code));
  }

  #rivalsOf(step: DeclaredStep, scope: string | undefined): Map<unknown, string> {
    const key = keyOf(step, step.name, scope);
    const rivals = this.#rivals.get(key) ?? new Map<unknown, string>();
    this.#rivals.set(key, rivals);
    return rivals;
  }
}

function called(step: DeclaredStep, name: string, inScene = step.inScene): NamedStep {
  const { kind, container = false, aside, site, added } = step;
  return { kind, name: cleanName(name), container, inScene, aside, site, added };
}

/** `named()` may give several functions one name on purpose. */
function isChosen({ subject }: DeclaredStep): boolean {
  return givenName(subject) !== undefined;
}

function isInScope(step: DeclaredStep): boolean {
  return step.kind === "handler" && !isChosen(step);
}

function keyOf(step: DeclaredStep, name: string, scope: string | undefined): string {
  return `${step.kind}\n${isInScope(step) ? (scope ?? "") : ""}\n${name}`;
}

/** The names for `step` that say more than a number would. */
function tellingNames(step: DeclaredStep, first: DeclaredStep | undefined): string[] {
  const names: string[] = [];
  const own = ownName(step.subject) ?? "";
  if (own.length >= SHORTEST_NAME && !step.name.endsWith(own)) names.push(suffixed(step.name, own));
  const folders = step.folder && first?.folder && foldersApart(step.folder, first.folder);
  if (folders) names.push(cleanName(step.name.replace(PLACE, (place) => `${folders}/${place}`)));
  return names;
}

/** The shortest end of `folder` that differs from `other`. Their common root is left out, as a deployment may move it. */
function foldersApart(folder: string, other: string): string {
  const ours = folder.split("/");
  const theirs = other.split("/");
  const root = ours.findIndex((part, index) => part !== theirs[index]);
  if (root === -1) return "";
  let length = 1;
  while (length < ours.length - root && ours.at(-length) === theirs.at(-length)) length++;
  return ours.slice(-length).join("/");
}

function suffixed(name: string, suffix: string | number): string {
  const end = `#${cut(String(suffix), limits.nameLength / 2)}`;
  return cut(name, limits.nameLength - end.length) + end;
}

const digestOf = bySource((source) => {
  let digest = 0;
  for (const char of source) digest = (digest * 31 + char.charCodeAt(0)) % 36 ** 4;
  return digest.toString(36).padStart(4, "0");
});

/** Four characters that all the closures of one place in the code have in common, or all objects of one class. */
function codeOf(subject: object): string {
  const code: unknown = typeof subject === "function" ? subject : subject.constructor;
  return digestOf(typeof code === "function" ? code : Object);
}
