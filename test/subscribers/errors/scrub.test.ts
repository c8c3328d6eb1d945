import { expect, test } from "vitest";
import { scrub } from "../../../src/subscribers/errors/scrub.js";

test.each([
  ["objects", (next) => ({ l: next, r: next })],
  ["arrays", (next) => Array(100).fill(next)],
  ["toJSON", (next) => ({ toJSON: () => [next, next, next, next, next] })],
])("references shared through %s are cut short, and the fields after them are kept", (_, link) => {
  let chain: unknown = "end";
  for (let level = 0; level < 22; level++) chain = link(chain);

  const copy = scrub({ chain, tags: { plan: "gold" } });

  expect(JSON.stringify(copy).length).toBeLessThan(1_000_000);
  expect(JSON.stringify(copy.chain)).toContain("[Too large]");
  expect(copy.tags).toEqual({ plan: "gold" });
});

test("a value that grows as it is read is cut short", () => {
  let made = 0;
  const grow = () => {
    made++;
    return { toJSON: () => Array.from({ length: 10 }, grow) };
  };
  scrub(grow());
  expect(made).toBeLessThan(1_000_000);
});

test("a full batch of spans that share an object stays whole", () => {
  const resource = { service: "shop", region: "eu" };
  const attributes = () => Array.from({ length: 40 }, (_, value) => ({ type: "integer", value }));
  const spans = Array.from({ length: 1000 }, () => ({ resource, attributes: attributes() }));
  expect(JSON.stringify(scrub(spans))).toBe(JSON.stringify(spans));
});

test("a secret that only its field's name gives away is masked, and a look-alike is not", () => {
  const harmless = {
    provider_token: "",
    has_token: true,
    tokens: "many",
    first_token: { type: "double", value: 1 },
  };
  const secret = "284685063:TEST:abc";
  expect(
    scrub({ provider_token: secret, client_secret: { type: "string", value: secret }, harmless }),
  ).toEqual({
    provider_token: "[REDACTED]",
    client_secret: { type: "string", value: "[REDACTED]" },
    harmless,
  });
});
