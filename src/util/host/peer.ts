import { createRequire } from "node:module";

// Peers are required, not imported: `require("gramscope/…")` cannot load a module with a top-level
// await, and a static import could not say what to install.
const require = createRequire(import.meta.url);

/** Loads the first of the optional peers `names` that is installed, or says how to install one. */
export function loadPeer<Module>(neededBy: string, ...names: [string, ...string[]]): Module {
  const installed = names.find(isInstalled);
  if (installed !== undefined) return require(installed) as Module;
  throw new Error(`${neededBy} needs the package ${names[0]}. Install it with: npm install ${names[0]}`);
}

function isInstalled(name: string): boolean {
  try {
    require.resolve(name);
    return true;
  } catch {
    return false;
  }
}
