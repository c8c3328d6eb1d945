import { readFileSync } from "node:fs";

const page = readFileSync(new URL("../../docs/frameworks.md", import.meta.url), "utf8");
const [header, , ...rows] = page
  .slice(page.indexOf("## Support"))
  .split("\n")
  .filter((line) => line.startsWith("|"))
  .map((line) =>
    line
      .split("|")
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );

/** The support table of docs/frameworks.md: for each column's title, its cells by the title of their row. */
export const supportTable: Record<string, Record<string, string>> = Object.fromEntries(
  header
    .slice(1)
    .map((title, index) => [title, Object.fromEntries(rows.map((row) => [row[0], row[index + 1]]))]),
);

/** The name under which each column's framework is installed. */
export const installedAs = {
  grammY: "grammy",
  Telegraf: "telegraf",
  GramIO: "gramio",
  "node-telegram-bot-api 2": "node-telegram-bot-api",
  "node-telegram-bot-api 1": "ntba-1",
  "node-telegram-bot-api 0.6x": "ntba-0",
};
