export const NONE = "–";

const whole = new Intl.NumberFormat("en");
const clock = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const calendar = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "medium" });
const day = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });

export const count = (value: number): string => whole.format(value);
export const timeOfDay = (time: number): string => clock.format(time);
export const dateAndTime = (time: number): string => calendar.format(time);
export const dayAndMonth = (time: number): string => day.format(time);
/** `24 Dec 09:30` */
export const moment = (time: number): string => `${dayAndMonth(time)} ${timeOfDay(time).slice(0, 5)}`;
export const plural = (value: number, noun: string): string =>
  `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const megabytes = (bytes: number): string => `${Number((bytes / 1e6).toFixed(1))} MB`;

export function duration(ms: number | null | undefined): string {
  if (ms === undefined || ms === null) return NONE;
  if (ms > 0 && ms < 0.1) return "<0.1 ms";
  if (ms < 999.5) return `${Number(ms.toFixed(ms < 10 ? 1 : 0))} ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toFixed(ms < 10_000 ? 2 : 1))} s`;
  if (ms >= 172_800_000) return `${Number((ms / 86_400_000).toFixed(1))} days`;
  return ms < 3_600_000
    ? `${Number((ms / 60_000).toFixed(1))} min`
    : `${Number((ms / 3_600_000).toFixed(1))} h`;
}

export function percent(part: number, total: number): string {
  const share = total === 0 ? 0 : (100 * part) / total;
  return share > 0 && share < 0.1 ? "<0.1%" : `${Number(share.toFixed(1))}%`;
}

/** `now` is the bot's, so that a browser's wrong clock does not matter. */
export function ago(time: number, now: number): string {
  const seconds = Math.floor((now - time) / 1000);
  if (seconds < 5) return "just now";
  if (seconds < 60) return `${seconds} s ago`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ago`;
  return seconds < 172_800
    ? `${Math.floor(seconds / 3600)} h ago`
    : `${Math.floor(seconds / 86_400)} days ago`;
}
