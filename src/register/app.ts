import { createRequire } from "node:module";
import { join } from "node:path";

const require = createRequire(import.meta.url);

/**
 * Where the app's copies of a package are, its entry script's first. Under pnpm or in a monorepo,
 * the script, the working directory and gramscope may each see another copy, or none.
 */
export function resolveInApp(name: string): string[] {
  const script = process.argv[1] && attempt(() => require.resolve(process.argv[1] as string));
  const origins = [script, attempt(() => join(process.cwd(), "package.json")), import.meta.url];
  const files = origins.map((origin) => origin && attempt(() => createRequire(origin).resolve(name)));
  return [...new Set(files)].filter((file): file is string => Boolean(file));
}

function attempt(find: () => string): string | undefined {
  try {
    return find();
  } catch {
    return undefined;
  }
}
