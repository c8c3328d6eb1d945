function read(name: string, what: string, pattern: RegExp, fallback = ""): string {
  const value = process.env[name]?.trim() || fallback;
  if (pattern.test(value)) return value;
  console.error(`Set ${name} to ${what}.`);
  process.exit(1);
}

const TOKEN = /^\d+:\S+$/;

export const settings = {
  shopToken: read("SHOP_TOKEN", "the shop bot's token", TOKEN),
  staffToken: read("STAFF_TOKEN", "the staff bot's token", TOKEN),
  staffIds: read("STAFF_IDS", "user ids, as in 12,34", /^\d+(, *\d+)*$/)
    .split(",")
    .map(Number),
  apiRoot: read("BOT_API_ROOT", "a Bot API server's URL", /^https?:/, "https://api.telegram.org"),
  metricsPort: Number(read("METRICS_PORT", "a port number", /^\d+$/, "9464")),
};
