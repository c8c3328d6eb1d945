function read(name: string, what: string, pattern: RegExp, fallback = ""): string {
  const value = process.env[name]?.trim() || fallback;
  if (pattern.test(value)) return value;
  console.error(`Set ${name} to ${what}.`);
  process.exit(1);
}

function connection(bot: string): { token: string; apiRoot: string } {
  return {
    token: read(`${bot}_TOKEN`, "a token from @BotFather", /^\d+:\S+$/),
    apiRoot: read(`${bot}_API_ROOT`, "a Bot API server's URL", /^https?:/, "https://api.telegram.org"),
  };
}

export const settings = {
  shop: connection("SHOP"),
  staff: connection("STAFF"),
  staffIds: read("STAFF_IDS", "user ids, as in 12,34", /^\d+(, *\d+)*$/)
    .split(",")
    .map(Number),
  paymentToken: read("PAYMENT_TOKEN", "a payment provider's token from @BotFather", /^\S*$/),
  metricsPort: Number(read("METRICS_PORT", "a port number", /^\d+$/, "9464")),
};
