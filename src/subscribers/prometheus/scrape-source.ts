import { bots, type Health } from "../../core/public.js";
import type { Registry } from "./client.js";
import { missingProcessMetrics } from "./process-metrics.js";

/** The last line of a scrape in the OpenMetrics format. */
export const EOF_LINE = "# EOF\n";

export interface BotHealth extends Health {
  readonly bot: string;
}

/** Where the two routes get their answers. */
export interface ScrapeSource {
  metrics(): Promise<string>;
  health(): Promise<BotHealth[]>;
}

/** This process. */
export function localSource(registry: Registry, processMetrics: boolean): ScrapeSource {
  // CPU time and event-loop delay are measured from the first call, so it cannot wait for a scrape.
  if (processMetrics) missingProcessMetrics(registry);
  return {
    async metrics() {
      const own = await registry.metrics();
      if (!processMetrics) return own;
      const parts = [own, await missingProcessMetrics(registry).metrics()];
      const lines = parts.map((part) => part.replace(/\n# EOF\n$/, "").trim()).filter(Boolean);
      return `${lines.join("\n")}\n${own.endsWith(EOF_LINE) ? EOF_LINE : ""}`;
    },
    health: async () => bots(),
  };
}
