import { patch } from "../../util/patch.js";
import { common } from "../../util/shared.js";
import { SCOPE } from "./api.js";
import { type Exporter, type ExportResult, exportersOf, SUCCESS } from "./exporters.js";

/** What becomes the label `instance` in Prometheus. */
const INSTANCE_ID = "service.instance.id";

interface ResourceMetrics {
  readonly resource: { readonly attributes: Record<string, unknown> };
  readonly scopeMetrics: readonly { readonly scope: { readonly name: string } }[];
}

const patched = common("instanceIds", () => new WeakSet<object>());

/**
 * Each process counts from 0, so two that push under one identity overwrite each other. Where the resource
 * names no instance, our metrics leave with a random one. The app's own metrics leave as they would have.
 */
export function ensureInstanceId(meterProvider: object): void {
  for (const exporter of exportersOf(meterProvider)) {
    if (!patched.has(exporter)) identify(exporter);
    patched.add(exporter);
  }
}

function identify(exporter: Exporter<ResourceMetrics>): void {
  let id: string | undefined;
  patch(exporter, "export", (send) => (batch, done) => {
    const { resource, scopeMetrics } = batch;
    const ours = scopeMetrics.filter(({ scope }) => scope.name === SCOPE);
    if (ours.length === 0 || resource.attributes[INSTANCE_ID]) return send.call(exporter, batch, done);

    // Not sooner, since Cloudflare Workers have no randomness outside a request.
    id ??= crypto.randomUUID();
    const attributes = { value: { ...resource.attributes, [INSTANCE_ID]: id } };
    const parts = [
      { resource: Object.create(resource, { attributes }), scopeMetrics: ours },
      { resource, scopeMetrics: scopeMetrics.filter((scope) => !ours.includes(scope)) },
    ].filter((part) => part.scopeMetrics.length > 0);

    const results: ExportResult[] = [];
    for (const part of parts) {
      send.call(exporter, part, (result) => {
        if (results.push(result) === parts.length)
          done(results.find(({ code }) => code !== SUCCESS) ?? result);
      });
    }
  });
}
