import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "../support/child.js";
import { packedProject } from "../support/packed.js";

const { packages } = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));

const commands = { order: "command:order", refund: "command:refund" };
const patterns = { order: "onText:/order/", refund: "onText:/refund/" };

/** The same two-file bot on each framework. `name` is the framework's package in the checkout. */
export const SHOPS = [
  { name: "grammy", source: "grammy", handlers: commands },
  { name: "telegraf", source: "telegraf", handlers: commands },
  { name: "gramio", source: "gramio", handlers: commands },
  { name: "node-telegram-bot-api", source: "ntba", handlers: commands },
  { name: "ntba-1", source: "ntba-legacy", handlers: patterns },
  { name: "ntba-0", source: "ntba-legacy", handlers: patterns },
];

/** Each way to load a shop: its script, and whether that needs the runtime's flag for a preload. */
export const WAYS = [
  { way: "ESM, by the flag", script: "main.js", flag: true },
  { way: "ESM, as the first import", script: "first.js", flag: false },
  { way: "CommonJS, by the flag", script: "commonjs/main.js", flag: true },
  { way: "CommonJS, as the first require", script: "commonjs/first.js", flag: false },
];

/** A monorepo with a workspace for each shop, so that three versions of one package keep its real name. */
export async function shopsProject(install: string[], shops = SHOPS) {
  const manifests = shops.map(({ name }) => {
    const locked = packages[`node_modules/${name}`];
    const dependencies = { [locked.name ?? name]: locked.version };
    return [`${name}/package.json`, JSON.stringify({ name: `${name}-shop`, type: "module", dependencies })];
  });
  const workspaces = shops.map(({ name }) => name);
  const files = { "package.json": JSON.stringify({ workspaces }), ...Object.fromEntries(manifests) };
  const project = await packedProject({ install, files });

  for (const { name, source } of shops) {
    const cwd = join(project.dir, name);
    cpSync(join(root, "test/package/bots", source), cwd, { recursive: true });
    project.write(`${name}/first.js`, `import "gramscope/register";\n${readFileSync(join(cwd, "main.js"))}`);
    const options = ["--allowJs", "--noCheck", "--noResolve", "--module", "commonjs", "--outDir", "commonjs"];
    await run(join(root, "node_modules/.bin/tsc"), [...options, "main.js", "first.js", "orders.js"], { cwd });
    project.write(`${name}/commonjs/package.json`, '{ "type": "commonjs" }');
  }
  return project;
}
