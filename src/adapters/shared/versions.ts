import { soleBot, warn } from "../../core/adapter-api.js";

/** For each package, the oldest version that is supported and the first major that is not. */
export const SUPPORTED_VERSIONS = {
  grammy: { oldest: "1.30.1", below: 2 },
  telegraf: { oldest: "4.11.0", below: 5 },
  gramio: { oldest: "0.10.0", below: 1 },
  "node-telegram-bot-api": { oldest: "0.60.0", below: 3 },
} as const;

export type Framework = keyof typeof SUPPORTED_VERSIONS;

export function isFramework(name: string): name is Framework {
  return Object.hasOwn(SUPPORTED_VERSIONS, name);
}

export function isSupported(framework: Framework, version: string): boolean {
  const { oldest, below } = SUPPORTED_VERSIONS[framework];
  return version.localeCompare(oldest, "en", { numeric: true }) >= 0 && Number.parseInt(version, 10) < below;
}

/** The same words however the version came to light, so that a bot gets them once. */
export function unsupportedVersion(framework: Framework): [code: string, message: string] {
  const { oldest, below } = SUPPORTED_VERSIONS[framework];
  return [
    "unsupported_version",
    `This version of ${framework} is outside the range that gramscope supports, which is from ${oldest} to ` +
      `below ${below}.0.0. The bot is not affected, but some of its events may be missing. Upgrade whichever ` +
      "of the two is older.",
  ];
}

const unobserved = new Set<Framework>();

/** For a version whose bots no adapter can observe. Both `instrument` and the preload may meet it. */
export function warnOfUnobserved(framework: Framework): void {
  if (unobserved.has(framework)) return;
  unobserved.add(framework);
  warn(soleBot(), ...unsupportedVersion(framework), { printIfUnheard: true });
}
