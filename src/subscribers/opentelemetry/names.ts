import type { SpanName } from "../../core/public.js";
import { limits } from "../../util/limits.js";

/** Remembers each span name, so that the spans that wait for export share one string. */
export function spanNamer(prefix: string): (span: SpanName, detail: string | undefined) => string {
  const known = new Map<SpanName, Map<string | undefined, string>>();
  return (span, detail) => {
    let names = known.get(span);
    if (names === undefined) {
      names = new Map();
      known.set(span, names);
    }
    let name = names.get(detail);
    if (name === undefined) {
      name = detail === undefined ? `${prefix}.${span}` : `${prefix}.${span} ${detail}`;
      if (names.size < limits.labelValues) names.set(detail, name);
    }
    return name;
  };
}
