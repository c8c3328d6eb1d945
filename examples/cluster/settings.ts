import { availableParallelism } from "node:os";

function required(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`Set the environment variable ${name}.`);
  return value;
}

function wholeNumber(name: string, fallback: number, least = 0): number {
  const value = Number(process.env[name] || fallback);
  if (!Number.isInteger(value) || value < least) {
    throw new Error(`${name} must be a whole number from ${least} up.`);
  }
  return value;
}

export const settings = {
  token: required("BOT_TOKEN"),
  /** The `secret_token` that was given to `setWebhook`. */
  webhookSecret: required("WEBHOOK_SECRET"),
  apiRoot: process.env.BOT_API_ROOT || "https://api.telegram.org",
  workers: wholeNumber("WORKERS", availableParallelism(), 1),
  webhookPort: wholeNumber("PORT", 8080),
  metricsPort: wholeNumber("METRICS_PORT", 9464),
};
