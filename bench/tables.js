// What the benchmark compares. Each table yields its rows as they are measured.
import { history } from "./history.js";
import { cpuInTurns, importing, inRounds, median, scraping, settingUp, throughput } from "./measure.js";
import { startOnWire } from "./wire.js";

export const FULL = {
  rounds: 3,
  turns: { warmUps: 15, batches: 20, batchSize: 1000 },
  bots: 1000,
  hugeError: { bots: 300, errorLength: 4e6 },
  starts: 15,
  backlog: 6000,
  history: { live: 10_000, sizes: [100_000, 1_000_000] },
};
export const QUICK = {
  rounds: 1,
  turns: { warmUps: 0, batches: 1, batchSize: 20 },
  bots: 10,
  hugeError: { bots: 3, errorLength: 4e3 },
  starts: 1,
  backlog: 100,
  history: { live: 100, sizes: [1000, 2000] },
};

const figure = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });
const middle = (rounds, side) => figure(median(rounds.map((round) => round[side])));

/** The median and the range of each round's own ratio, which a slow spell of the machine moves least. */
export function ratio(rounds, side = 0, beside = 1) {
  const ratios = rounds.map((round) => round[side] / round[beside]);
  const [mid, low, high] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((n) =>
    n.toFixed(2),
  );
  return `${mid}× (${low} to ${high})`;
}

const pair = (rounds, unit = "") => [middle(rounds, 0) + unit, middle(rounds, 1) + unit, ratio(rounds)];
const shorter = (turns, part) => ({ ...turns, batchSize: Math.ceil(turns.batchSize * part) });

const BARE = {};
const ours = (...outputs) => ({ gramscope: true, outputs });
const besideByHand = (label, ...outputs) => [label, "The same by hand", ours(...outputs), { outputs }];
const ONE_AT_A_TIME = [
  ["No subscriber", "A bare bot", ours(), BARE],
  besideByHand("`logs()` through pino", "logs"),
  besideByHand("`prometheus()`", "metrics"),
  besideByHand("`opentelemetry()`", "traces"),
];
const ALL = besideByHand("Those three and Sentry", "logs", "metrics", "traces", "sentry");
const INSPECTOR = ["The inspector, with no viewer", "A bare bot", ours("inspector"), BARE];
const CONTROL = ["Control: a bare bot", "A bare bot", BARE, BARE];
const PAIR_COLUMNS = ["Variant", "Beside", "µs", "µs beside", "Ratio (range)"];

async function* pairRows(pairs, shared, rounds, turns) {
  for (const [label, beside, ...variants] of pairs) {
    const both = variants.map((variant) => ({ ...variant, ...shared }));
    yield [label, beside, ...pair(await inRounds(rounds, () => cpuInTurns(both, turns)))];
  }
}

const ON_THE_WIRE = {
  "A bare bot": {},
  "Control: a bare bot": {},
  "The preload, with no subscriber": { list: "" },
  "A pino line by hand": { byHand: "pino" },
  "`logs`": { list: "logs" },
  "`logs,inspector,notify`": { list: "logs,inspector,notify" },
  "`history,inspector,notify`": { list: "history,inspector,notify" },
  "Sentry's tracing by hand": { byHand: "sentry" },
};

export const tables = {
  wire: {
    columns: ["Variant", "µs", "Beside a bare bot (range)"],
    async *rows({ rounds, turns }) {
      const all = await inRounds(rounds, () =>
        cpuInTurns(Object.values(ON_THE_WIRE), shorter(turns, 0.3), startOnWire),
      );
      for (const [side, label] of Object.keys(ON_THE_WIRE).entries())
        yield [label, middle(all, side), side === 0 ? "" : ratio(all, side, 0)];
    },
  },

  stack: {
    columns: PAIR_COLUMNS,
    rows: ({ rounds, turns }) => pairRows([...ONE_AT_A_TIME, ALL, INSPECTOR, CONTROL], {}, rounds, turns),
  },

  frameworks: {
    columns: ["Framework", "Bare, µs", "No subscriber, µs", "Ratio (range)", "`logs()`, µs", "Ratio (range)"],
    async *rows({ rounds, turns }) {
      const labels = { telegraf: "Telegraf", gramio: "GramIO", ntba: "node-telegram-bot-api 2" };
      for (const [framework, label] of Object.entries(labels)) {
        const variants = [BARE, ours(), ours("logs")].map((variant) => ({ ...variant, framework }));
        const all = await inRounds(rounds, () => cpuInTurns(variants, shorter(turns, 0.5)));
        yield [label, middle(all, 0), ...[1, 2].flatMap((side) => [middle(all, side), ratio(all, side, 0)])];
      }
    },
  },

  growth: {
    columns: PAIR_COLUMNS,
    rows: ({ rounds, turns }) =>
      pairRows([...ONE_AT_A_TIME, INSPECTOR], { middleware: 30 }, rounds, shorter(turns, 0.25)),
  },

  bots: {
    columns: ["Measure", "Beside", "Result", "Result beside", "Ratio (range)"],
    async *rows({ rounds, turns, bots, hugeError }) {
      const many = `${figure(bots)} bots`;
      const failing = (count, errorLength, pace) => {
        const variants = [count, 1].map((bots) => ({ ...ours("logs"), bots, errorLength }));
        return inRounds(rounds, () => cpuInTurns(variants, pace));
      };
      const failed = await failing(bots, 100, shorter(turns, 0.1));
      yield [`CPU for a failed update, with ${many}`, "One bot", ...pair(failed, " µs")];

      const huge = await failing(hugeError.bots, hugeError.errorLength, {
        warmUps: 1,
        batches: 2,
        batchSize: 1,
      });
      const inMs = huge.map((round) => round.map((micros) => micros / 1000));
      const size = `${hugeError.errorLength / 1e6} MB`;
      yield [
        `CPU for an error message of ${size}, with ${hugeError.bots} bots`,
        "One bot",
        ...pair(inMs, " ms"),
      ];

      const fleet = { ...ours("logs", "metrics"), detail: "fleet", bots };
      const setUps = await inRounds(rounds, async () => [await settingUp(fleet), await settingUp({ bots })]);
      yield [`CPU to set up ${many}`, "Bare bots", ...pair(setUps, " ms")];

      const details = [await scraping(fleet, rounds), await scraping({ ...fleet, detail: "bot" }, rounds)];
      const scrapes = (field) => details[0].map((_, round) => details.map((detail) => detail[round][field]));
      yield ["Series for each bot, in fleet detail", "Bot detail", ...pair(scrapes("series"))];
      const blocks = pair(scrapes("longestBlock"), " ms");
      yield [`Longest block in a scrape of ${many}, in fleet detail`, "Bot detail", ...blocks];
    },
  },

  start: {
    columns: ["Import", "Files", "ms", "Beside grammY (range)"],
    async *rows({ starts }) {
      const imports = [["grammy"], ["gramscope"], ["gramscope", "gramscope/logs"]];
      const rounds = await inRounds(starts, () =>
        inRounds(imports.length, (side) => importing(imports[side])),
      );
      const times = rounds.map((round) => round.map(({ ms }) => ms));
      for (const [side, entries] of imports.entries()) {
        const label = entries.map((entry) => `\`${entry}\``).join(" and ");
        yield [label, rounds[0][side].files, middle(times, side), side === 0 ? "" : ratio(times, side, 0)];
      }
    },
  },

  history,

  throughput: {
    columns: ["Updates a second, everything on", "Bare", "Ratio (range)"],
    async *rows({ rounds, backlog }) {
      yield pair(
        await inRounds(rounds, async () => [
          await throughput(true, backlog),
          await throughput(false, backlog),
        ]),
      );
    },
  },
};
