import { readFile, realpath, stat } from "node:fs/promises";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { ErrorRecord, FailureEntry } from "../../../history/entry.js";
import { MASK, redact } from "../../../redaction/secrets.js";
import { cut } from "../../../util/text.js";
import type { Excerpt } from "../protocol.js";
import type { Source } from "../source.js";

const AROUND = 5;
const LINE_LENGTH = 240;
const MOST_BYTES = 2_000_000;
/** A stack is text that an error's maker can choose, so it must not lead to `.env` and its like. */
const CODE_FILE = /\.(?:[cm]?[jt]s|[jt]sx)$/;
/** A string that is given to a name such as `apiKey`. */
const WRITTEN_SECRET =
  /((?:token|secret|passw(?:or)?d|key|authorization|dsn)\w*["']?\s*(?:[:=,]|\?\?|\|\|)\s*)(["'`])(?:\\.|(?!\2).)+\2/gi;

/** The lines round a group's latest throw. They are read at each view, and kept nowhere. */
export async function excerpt(source: Source, query: URLSearchParams): Promise<Excerpt> {
  const { entries } = await source.history.query("entries", {
    kind: "failure",
    group: query.get("id") ?? "",
    limit: 1,
  });
  const [failure] = entries as FailureEntry[];
  if (failure === undefined) return { obstacle: "No example of it is kept, so its source is not shown." };
  const { file, line } = failure.error.site ?? {};
  const paths = await Promise.all(source.roots.map((root) => locate(root, failure.error)));
  const path = paths.find(Boolean);
  if (path === undefined || file === undefined || line === undefined)
    return { obstacle: "Its stack leads to no source file of this project." };

  // A process runs the code that it loaded at its start. A copy can keep a file's mtime, but not its ctime.
  const { size, mtimeMs, ctimeMs } = await stat(path);
  if (Math.max(mtimeMs, ctimeMs) > (await startOf(source, failure)) + 1)
    return {
      obstacle: `${file} has changed since the process that threw was started, so its lines are not shown.`,
    };
  if (size > MOST_BYTES) return { obstacle: `${file} is too large to show.` };
  const firstLine = Math.max(line - AROUND, 1);
  const lines = (await readFile(path, "utf8")).split(/\r?\n/, line + AROUND).slice(firstLine - 1);
  return { file, line, firstLine, lines: lines.map(masked) };
}

/** The file that threw, if it is code of the project at `root`. Another project may have a file of the same name. */
async function locate(root: string, { site, chain }: ErrorRecord): Promise<string | undefined> {
  if (site?.file === undefined || site.package !== undefined) return undefined;
  try {
    const named = resolve(root, site.file);
    const path = await realpath(named);
    const inner = relative(await realpath(root), path);
    const isOutside =
      isAbsolute(inner) || inner.split(sep).some((part) => part === ".." || part === "node_modules");
    const spellings = [named, path].flatMap((one) => [one, pathToFileURL(one).href]);
    const hasThrown = chain[0]?.frames.some(({ text }) =>
      spellings.some((one) => text.includes(`${one}:${site.line}:`)),
    );
    return hasThrown && !isOutside && CODE_FILE.test(path) && (await stat(path)).isFile() ? path : undefined;
  } catch {
    return undefined;
  }
}

/** When the process that threw began. If that is no longer known, no file passes for unchanged. */
async function startOf({ history, folder, since }: Source, { instance }: FailureEntry): Promise<number> {
  if (folder === undefined) return since;
  const living = history.living?.().find((one) => one.instance === instance)?.bots[0]?.start;
  const { entries } = await history.query("entries", { kind: "life", step: "start", instance, limit: 100 });
  return (entries.at(-1) ?? living)?.time ?? 0;
}

/** A bundle's one line can hold a megabyte. It is masked before the last cut, which could split a secret. */
function masked(line: string): string {
  return cut(redact(line.slice(0, 10 * LINE_LENGTH)).replace(WRITTEN_SECRET, `$1$2${MASK}$2`), LINE_LENGTH);
}
