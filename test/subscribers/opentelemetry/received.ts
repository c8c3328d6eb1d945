/** Each export of metrics that a receiver has been sent as OTLP/JSON. Names may leave out the default prefix. */
export function receivedMetrics({ requests }) {
  return requests
    .filter(({ path }) => path === "/v1/metrics")
    .flatMap(({ body }) => JSON.parse(body).resourceMetrics)
    .map(({ resource, scopeMetrics }) => ({
      resource: Object.fromEntries(resource.attributes.map(({ key, value }) => [key, value.stringValue])),
      /** The sum of a counter's series. */
      total: (wanted: string) =>
        scopeMetrics
          .flatMap(({ metrics }) => metrics)
          .filter(({ name }) => name === wanted || name === `telegram_bot_${wanted}`)
          .flatMap(({ sum }) => sum.dataPoints)
          .reduce((sum, { asDouble }) => sum + asDouble, 0),
    }));
}
