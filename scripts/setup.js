// Lets `npm test` and `npm run demo` work in a fresh clone: installs when needed, then builds.
import { execSync } from "node:child_process";
import { existsSync } from "node:fs";

const root = new URL("..", import.meta.url);
const run = (command) => execSync(command, { cwd: root, stdio: "inherit" });

// `npm ci` builds through the prepare script.
run(existsSync(new URL("node_modules/vitest", root)) ? "npm run --silent build" : "npm ci --include=dev");
