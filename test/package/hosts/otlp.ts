// Reads what an OTLP/HTTP receiver got as JSON.

const sent = ({ requests }, signal) =>
  requests.filter(({ path }) => path === `/v1/${signal}`).map(({ body }) => JSON.parse(body));

export const spansIn = (receiver) =>
  sent(receiver, "traces")
    .flatMap(({ resourceSpans }) => resourceSpans)
    .flatMap(({ scopeSpans }) => scopeSpans)
    .flatMap(({ spans }) => spans);

export const logsIn = (receiver) =>
  sent(receiver, "logs")
    .flatMap(({ resourceLogs }) => resourceLogs)
    .flatMap(({ scopeLogs }) => scopeLogs)
    .flatMap(({ logRecords }) => logRecords);

/** The count of updates in the last export of metrics. */
export const updatesIn = (receiver) =>
  (sent(receiver, "metrics").at(-1)?.resourceMetrics ?? [])
    .flatMap(({ scopeMetrics }) => scopeMetrics)
    .flatMap(({ metrics }) => metrics)
    .filter(({ name }) => /^telegram_bot_updates(?:_total)?$/.test(name))
    .flatMap(({ sum }) => sum.dataPoints)
    .reduce((total, { asDouble, asInt }) => total + Number(asDouble ?? asInt), 0);
