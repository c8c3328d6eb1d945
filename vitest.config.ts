import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const manifest = JSON.parse(readFileSync(new URL("package.json", import.meta.url), "utf8"));

// Tests and examples import the public entries by name, as users do, and get the source.
const alias = Object.entries<string | { default: string }>(manifest.exports).flatMap(([entry, target]) => {
  if (typeof target === "string") return [];
  const source = target.default.replace("./dist/", "./src/").replace(/\.js$/, ".ts");
  return {
    find: new RegExp(`^gramscope${entry.slice(1)}$`),
    replacement: fileURLToPath(new URL(source, import.meta.url)),
  };
});

const slow = { testTimeout: 300_000, hookTimeout: 300_000 };

export default defineConfig({
  resolve: { alias },
  test: {
    testTimeout: 30_000,
    hookTimeout: 30_000,
    // The default is one second, for which a loaded machine may stand still.
    expect: { poll: { timeout: 25_000 } },
    // Some clients would send even a call to loopback through a proxy.
    env: { NO_PROXY: "127.0.0.1,localhost", no_proxy: "127.0.0.1,localhost" },
    // The test kit is tested with fifty tests in progress at once.
    maxConcurrency: 50,
    // The default leaves one core free, but these tests spend much of their time waiting.
    maxWorkers: "100%",
    projects: [
      {
        extends: true,
        test: {
          name: "unit",
          include: ["{test,examples}/**/*.test.ts"],
          exclude: ["test/{integration,package}/**", "**/node_modules/**"],
        },
      },
      { extends: true, test: { name: "integration", include: ["test/integration/**/*.test.ts"], ...slow } },
      {
        extends: true,
        test: {
          name: "package",
          include: ["test/package/**/*.test.ts"],
          globalSetup: "test/package/pack.ts",
          ...slow,
        },
      },
    ],
  },
});
