import { prometheus } from "gramscope/prometheus";
import { expect, test } from "vitest";
import { plainBot, watch } from "./scrape.js";

async function boundsWith(buckets) {
  const { scrape } = watch({ buckets }, "buckets");
  plainBot("buckets").handle();
  const { all } = await scrape();
  return (histogram: string) => all(`${histogram}_seconds_bucket`).map(({ labels }) => labels.le);
}

test("an array of buckets is for the bot's work, and stays the caller's own", async () => {
  const buckets = [1, 100];
  const bounds = await boundsWith(buckets);
  for (const name of ["update", "handler", "request"])
    expect(bounds(`${name}_duration`)).toEqual(["1", "100", "+Inf"]);
  expect(bounds("update_lag")).toContain("86400");
  expect(Object.isFrozen(buckets)).toBe(false);
});

test("an object of buckets changes only the histograms that it names", async () => {
  const bounds = await boundsWith({ lag: [5] });
  expect(bounds("update_lag")).toEqual(["5", "+Inf"]);
  expect(bounds("handler_duration")).toContain("300");
});

test.each([
  [{ prefx: "a_" }, /unknown option "prefx".*registry, prefix, buckets, exemplars/],
  [{ prefix: "my-bot_" }, /"prefix" must be letters, digits and underscores/],
  [{ prefix: "1_" }, /"prefix" must be/],
  [{ registry: {} }, /"registry" must be a Registry from prom-client/],
  [{ exemplars: "yes" }, /"exemplars" must be true or false/],
  [{ detail: "full" }, /"detail" must be one of "bot", "fleet"/],
  [{ buckets: [] }, /"buckets" must be a non-empty array/],
  [{ buckets: [2, 1] }, /"buckets" must be .* rising order/],
  [{ buckets: [1, Number.POSITIVE_INFINITY] }, /"buckets" must be/],
  [{ buckets: { handlers: [1] } }, /unknown option "handlers".*handler, middleware/],
  [{ buckets: { lag: ["1"] } }, /"lag" must be a non-empty array/],
])("%j is refused by name", (options, message) => {
  expect(() => prometheus(options)).toThrow(message);
});
