// Imports some entries in a process that has loaded nothing else. Tells how long it took, and how many files.
const begunAt = performance.now();
for (const entry of JSON.parse(process.argv[2])) await import(entry);
const ms = performance.now() - begunAt;

// A debugger that attaches is told of every script so far, whether CommonJS or a module.
const session = new (await import("node:inspector")).Session();
const files = new Set();
session.connect();
session.on("Debugger.scriptParsed", ({ params: { url } }) => {
  if (url.startsWith("file:") && url !== import.meta.url) files.add(url);
});
session.post("Debugger.enable");
if (files.size === 0) throw new Error("No file was loaded.");

process.on("disconnect", () => process.exit());
process.send({ ms, files: files.size });
