import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { root, run } from "../support/child.js";

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(root, page), "utf8");

const GLOBALS = 'declare const token: string;\ndeclare const bot: import("grammy").Bot;\n';

test("every TypeScript sample in the docs compiles against the build", async () => {
  // Inside the checkout, where "gramscope" names the package itself and the peers are installed.
  mkdirSync(join(root, ".tmp"), { recursive: true });
  const dir = mkdtempSync(join(root, ".tmp/samples-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));

  for (const page of pages) {
    const text = textOf(page);
    for (const { 1: code, index } of text.matchAll(/^```(?:ts|typescript)\n(.*?)^```/gms)) {
      const line = text.slice(0, index).split("\n").length;
      writeFileSync(join(dir, `${page.replace(/\W/g, "-")}-${line}.ts`), `${code}\nexport {};\n`);
    }
  }
  expect(readdirSync(dir).length).toBeGreaterThan(pages.length);

  writeFileSync(join(dir, "globals.d.ts"), GLOBALS);
  const config = {
    compilerOptions: { module: "nodenext", types: ["node"], strict: true, noEmit: true, skipLibCheck: true },
  };
  writeFileSync(join(dir, "tsconfig.json"), JSON.stringify(config));
  expect(await run("npx", ["tsc", "--project", dir])).toBe("");
});

test("every link within the docs leads to a file, and to a heading if it names one", () => {
  const anchorsOf = (page) =>
    Array.from(textOf(page).matchAll(/^#+ (.*)/gm), ([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const links = pages.flatMap((page) =>
    Array.from(textOf(page).matchAll(/]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g), ([link, path, anchor]) => ({
      link: `${page}: ${link}`,
      target: path ? join(dirname(page), path) : page,
      anchor,
    })),
  );
  const broken = links.filter(
    ({ target, anchor }) =>
      !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(broken.map(({ link }) => link)).toEqual([]);
  expect(links.map(({ target }) => target)).toEqual(expect.arrayContaining(pages.slice(1)));
});
