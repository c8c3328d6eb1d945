import { cleanName } from "../../redaction/clean-name.js";
import { findRelease, type Release } from "../../util/host/release.js";
import { shared } from "../../util/shared.js";

const releases = shared("releases", () => ({
  /** From the option `release`, by the bot's name. */
  given: new Map<string, Release>(),
  /** Found once, since a deployment may change the files under a process that still runs the old code. */
  ofProcess: undefined as { readonly release: Release | undefined } | undefined,
}));

/**
 * The release of the bot called `bot`: its `release` option, else that of the process, if one can be found.
 *
 * @example
 * bot.command("version", (ctx) => ctx.reply(releaseOf("shop")?.name ?? "unknown"));
 */
export function releaseOf(bot: string): Release | undefined {
  if (releases.ofProcess === undefined) {
    const found = findRelease();
    releases.ofProcess = { release: found && { ...found, name: cleanName(found.name) } };
  }
  return releases.given.get(bot) ?? releases.ofProcess.release;
}

export function setRelease(bot: string, name: string | undefined): void {
  if (name === undefined) releases.given.delete(bot);
  else releases.given.set(bot, { name: cleanName(name), kind: "exact" });
  releaseOf(bot);
}
