import { writeFileSync } from "node:fs";
import { generate } from "./files.js";

for (const [name, text] of Object.entries(generate())) {
  writeFileSync(new URL(`../${name}`, import.meta.url), text);
  console.log(`dashboards/${name}`);
}
