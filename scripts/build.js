// Builds dist/ from nothing, so that no file of a deleted module gets packed.
import { execSync } from "node:child_process";
import { rmSync } from "node:fs";

// npm 10 runs this even for `npm pack --ignore-scripts`, which asks for the build as it is.
if (process.env.npm_command === "pack" && process.env.npm_config_ignore_scripts === "true") process.exit();

const root = new URL("..", import.meta.url);
rmSync(new URL("dist", root), { recursive: true, force: true });
// Output goes to stderr because `npm pack --json` owns stdout.
execSync("tsc", { cwd: root, stdio: ["ignore", 2, 2] });
await import("./build-page.js");
