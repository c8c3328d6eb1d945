import { expect, onTestFinished, test } from "vitest";
import { receivedMetrics } from "../subscribers/opentelemetry/received.js";
import { startNode } from "../support/child.js";
import { packedProject } from "../support/packed.js";
import { startReceiver } from "../support/receiver.js";

const BOT = `
  import { createPublisher, flush } from "gramscope";
  const publisher = createPublisher({ token: "1:token-of-a-short-lived-function" });
  for (const update_id of [1, 2]) {
    publisher.update({ update_id, message: {} }, (update) => update.handler("echo", () => {}));
    console.log(await flush(20_000));
  }
  process.exit();
`;

// The instance id and the result of a flush rest on private fields of the SDK. The checkout has its newest 2.x.
test.each([
  ["0.200.0", "1.9.0"],
  ["0.302.0", "1.10.0"],
])("otlp works on sdk-node %s with no prom-client, and keeps instances apart", async (sdk, api) => {
  const install = [`@opentelemetry/sdk-node@${sdk}`, `@opentelemetry/api@${api}`];
  const project = await packedProject({ install, files: { "bot.js": BOT } });
  onTestFinished(project.remove);
  let refused: string | undefined;
  const collector = await startReceiver((response, { path }) =>
    response.writeHead(path === refused ? 401 : 200).end("{}"),
  );
  const env = {
    GRAMSCOPE: "otlp",
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    OTEL_NODE_RESOURCE_DETECTORS: "none",
  };
  const call = () =>
    startNode(["--import", "gramscope/register", "bot.js"], { cwd: project.dir, env }).exited;

  expect(await call()).toMatchObject({ stdout: "true\ntrue\n", stderr: "" });
  expect(new Set(collector.requests.map(({ path }) => path))).toEqual(
    new Set(["/v1/traces", "/v1/metrics", "/v1/logs"]),
  );
  refused = "/v1/metrics";
  expect((await call()).stdout).toBe("false\nfalse\n");

  const exports = receivedMetrics(collector);
  expect(exports.map(({ total }) => total("updates_total"))).toEqual([1, 2, 1, 2]);
  const ids = exports.map(({ resource }) => resource["service.instance.id"]);
  expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 2, 2]);
});
