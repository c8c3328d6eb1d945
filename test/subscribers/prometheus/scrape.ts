import { createPublisher, type SubscribeOptions, type Subscriber, subscribe } from "gramscope";
import { type PrometheusOptions, prometheus } from "gramscope/prometheus";
import { Registry } from "prom-client";
import { onTestFinished } from "vitest";

type Labels = Record<string, string>;

/** Reads a scrape as Prometheus would. Names are given without the default prefix. */
export function parse(text: string) {
  const samples = Array.from(text.matchAll(/^(\w+)(?:\{(.*?)\})? (\S+)(?: # (.*))?$/gm), (match) => ({
    name: match[1].replace(/^telegram_bot_/, ""),
    labels: Object.fromEntries(
      Array.from((match[2] ?? "").matchAll(/(\w+)="((?:[^"\\]|\\.)*)"/g), (pair) => [pair[1], pair[2]]),
    ),
    value: Number(match[3]),
    exemplar: match[4],
  }));
  const all = (name: string, labels: Labels = {}) =>
    samples.filter(
      (sample) =>
        sample.name === name && Object.entries(labels).every(([key, value]) => sample.labels[key] === value),
    );
  /** The sum of the matching series, or `undefined` where there is none. */
  const value = (name: string, labels?: Labels) => {
    const found = all(name, labels);
    return found.length === 0 ? undefined : found.reduce((sum, sample) => sum + sample.value, 0);
  };
  /** The series of one bot that are not 0, by their other labels: `{ "type=message": 2 }`. */
  const raised = (name: string) =>
    Object.fromEntries(
      all(name)
        .filter((sample) => sample.value !== 0)
        .map(({ labels: { bot: _, ...labels }, value }) => [
          Object.entries(labels)
            .map((pair) => pair.join("="))
            .join(" "),
          value,
        ]),
    );
  return { samples, all, value, raised };
}

/** Subscribes until the test ends. */
export function listen(subscriber: Subscriber, options?: SubscribeOptions) {
  const unsubscribe = subscribe(subscriber, options);
  onTestFinished(unsubscribe);
  return unsubscribe;
}

/** Subscribes `prometheus()` on a registry of its own. Its scrapes can be narrowed to one bot. */
export function watch(options: PrometheusOptions = {}, bot?: string) {
  const registry = new Registry();
  const unsubscribe = listen(prometheus({ registry, ...options }), { bot });
  return { registry, unsubscribe, scrape: async () => parse(await registry.metrics()) };
}

/** A bot with no framework, for tests of what happens after the events. It stops when the test ends. */
export function plainBot(name: string, create = createPublisher) {
  const publisher = create({ token: "1:plain-bot-token-of-a-test", name });
  onTestFinished(() => publisher.run?.stop());
  let lastId = 0;
  const handle = (handler = "echo", work = () => {}) =>
    publisher.update({ update_id: ++lastId, message: {} }, (scope) => scope.handler(handler, work));
  return { publisher, handle };
}
