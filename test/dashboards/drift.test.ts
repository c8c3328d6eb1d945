import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { generate } from "../../dashboards/generate/files.js";
import { SHIPPED } from "./shipped.js";

const generated = generate();

test.each(Object.entries(generated))("dashboards/%s is what the generator writes", (name, text) => {
  expect(readFileSync(join(SHIPPED, name), "utf8"), "run `npm run dashboards`").toBe(text);
});

test("no file is left over from a dashboard that is gone", () => {
  const others = readdirSync(SHIPPED).filter((name) => !(name in generated));
  expect(others.sort()).toEqual(["generate", "grafana.yml", "prometheus.yml"]);
});
