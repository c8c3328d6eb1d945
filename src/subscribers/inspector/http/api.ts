import { bots } from "../../../core/public.js";
import { chainOf } from "../history/errors.js";
import type { History } from "../history/history.js";
import type { UpdateRecord } from "../history/update-record.js";
import type { Api, BotView, UpdateDetail } from "../protocol.js";
import { writeTest } from "../replay/test-source.js";
import { searchUpdates } from "./search.js";

/** The page asks, and nothing is ever pushed, so a viewer that is slow or gone holds nothing here. */
export const API: { [Name in keyof Api]: (history: History, query: URLSearchParams) => Api[Name] } = {
  status: (history) => ({
    since: history.since,
    now: Date.now(),
    includeContent: history.includeContent,
    slowAfter: history.slowAfter,
    memory: { used: history.bytes, limit: history.maxMemory, updates: history.updates.size },
    bots: botsOf(history),
    warnings: history.warnings.rows(),
    faults: history.faults.size,
    types: [...history.types].sort(),
  }),
  charts: (history, query) => history.timeline.charts(Number(query.get("range")) || undefined),
  updates: (history, query) => ({ ...searchUpdates(history.updates, query), lastId: history.lastId }),
  update(history, query) {
    const record = history.updates.get(Number(query.get("id")));
    return record ? detailOf(history, record) : null;
  },
  handlers: (history) => history.steps.rows().map(({ timings, ...row }) => ({ ...row, ...timings.times() })),
  calls: (history) => history.methods.rows().map(({ timings, ...row }) => ({ ...row, ...timings.times() })),
  errors: (history) =>
    history.faults.rows().map(({ latest, ...row }) => ({
      ...row,
      id: latest.fault,
      line: latest.line,
      errors: chainOf(latest),
    })),
};

function botsOf(history: History): BotView[] {
  return bots()
    .filter(({ bot }) => history.onlyBot === undefined || bot === history.onlyBot)
    .map(({ bot, framework, username, method, state, cause, updatesInFlight }) => ({
      ...(history.bots.get(bot) ?? { updates: 0, failures: 0 }),
      bot,
      framework,
      username,
      method,
      state,
      cause,
      running: updatesInFlight,
    }));
}

function detailOf(history: History, record: UpdateRecord): UpdateDetail {
  return {
    ...record.row(),
    spans: record.spans,
    omitted: record.omitted,
    errors: record.errors.map((error) => ({ fault: error.fault, chain: chainOf(error) })),
    content: record.content,
    test: history.includeContent ? testOf(history, record) : undefined,
  };
}

function testOf(history: History, record: UpdateRecord): UpdateDetail["test"] {
  const { botId, username } = bots().find(({ bot }) => bot === record.facts.bot) ?? {};
  const methods = history.methods.rows().filter(({ bot }) => bot === record.facts.bot);
  return writeTest(record, { botId, username, methods: methods.map(({ name }) => name) });
}
