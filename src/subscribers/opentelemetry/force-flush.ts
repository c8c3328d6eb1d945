import { inBackground } from "../../util/host/background.js";

/** The API has no way to flush, but every provider of the SDK has. The global tracer provider is a proxy for one. */
interface Flushable {
  getDelegate?(): Flushable;
  forceFlush?(): Promise<unknown>;
}

/** Has a provider export what it holds, and tells whether that got through. It keeps no process alive. */
export async function forceFlush(provider: object): Promise<boolean> {
  const given: Flushable = provider;
  try {
    await inBackground(() => (given.getDelegate?.() ?? given).forceFlush?.());
    return true;
  } catch {
    return false;
  }
}
