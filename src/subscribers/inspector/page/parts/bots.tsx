import { useState } from "preact/hooks";
import { shortRelease } from "../../../../util/commit.js";
import type { BotView, Status } from "../../protocol.js";
import { ago, count, duration, moment, plural, timeOfDay } from "../format.js";
import { linkTo } from "../route.js";
import { Badge, Empty, type Tone } from "./layout.js";

/** Those that need a look come first. */
const TONES: Tone[] = ["bad", "warn", "plain", "busy", "good"];
/** For how long an outage is still news. */
const RECENT = 86_400_000;
const AT_FIRST = 6;

const FRAMEWORKS: Record<string, string> = { grammy: "grammY", telegraf: "Telegraf", gramio: "GramIO" };

const CAUSES: Record<string, string> = {
  network: "Its polls hang or fail. Check the network and the API root.",
  refused: "Telegram refuses its polls.",
  conflict: "Another instance is polling, or a webhook is still set.",
  unauthorized: "Telegram refuses its token, which is wrong or revoked.",
  rate_limited: "Telegram answers its polls with 429.",
  handler: "An update in progress holds up all the others.",
  event_loop: "The process stood still. Look for synchronous work.",
};

/** What a bot's badge says. A bot can be `ready` while nothing reaches it. */
export function conditionOf({ state, cause, webhookError, failingSince, end }: BotView): [Tone, string] {
  if (end?.end === "crashed") return ["bad", "crashed"];
  if (end?.end === "vanished") return ["bad", "not running"];
  if (cause) return ["bad", `${state}: ${cause}`];
  if (state === "stopped") return ["plain", state];
  if (webhookError !== undefined) return ["bad", "webhook failing"];
  if (failingSince !== undefined && state !== "stalled") return ["warn", "polls failing"];
  return [state === "ready" ? "good" : state === "stalled" ? "bad" : "busy", state];
}

export function Bots({ status, only }: { status: Status; only: string | undefined }) {
  const [showsAll, setShowsAll] = useState(false);
  if (status.bots.length === 0) {
    return (
      <div class="card">
        <Empty icon="calls" title="No bot yet">
          Call <code>instrument(bot)</code> before you add handlers, or start Node with{" "}
          <code>--import gramscope/register</code>.
        </Empty>
      </div>
    );
  }
  const rank = (bot: BotView): number => TONES.indexOf(conditionOf(bot)[0]);
  const bots = status.bots
    .filter(({ bot, current, updates }) => (only ? bot === only : current || updates > 0))
    .sort((a, b) => Number(b.current) - Number(a.current) || rank(a) - rank(b) || a.bot.localeCompare(b.bot));
  const ill = bots.filter((bot) => bot.current && rank(bot) <= TONES.indexOf("warn"));
  const atFirst = Math.max(AT_FIRST, ill.length);
  return (
    <>
      <ul class="bots" aria-label="Bots">
        {(showsAll ? bots : bots.slice(0, atFirst)).map((bot) => (
          <Bot key={bot.bot} bot={bot} now={status.now} />
        ))}
      </ul>
      {!showsAll && bots.length > atFirst && (
        <button type="button" class="more" onClick={() => setShowsAll(true)}>
          Show all {plural(bots.length, "bot")}
        </button>
      )}
    </>
  );
}

function Bot({ bot, now }: { bot: BotView; now: number }) {
  const { cause, webhook, outage, failingSince, end } = bot;
  const [tone, condition] = conditionOf(bot);
  const trouble = bot.trouble ?? (webhook ? undefined : bot.webhookError);
  const about = [
    bot.username && `@${bot.username}`,
    FRAMEWORKS[bot.framework] ?? bot.framework,
    bot.method,
    bot.release && shortRelease(bot.release),
  ];
  const figure = (value: number, label: string, outcome?: string) => (
    <a href={linkTo("updates", { bot: bot.bot, outcome })}>
      <strong>{count(value)}</strong> {label}
    </a>
  );
  return (
    <li class="card bot">
      <div class="identity">
        <h2>{bot.bot}</h2>
        <Badge tone={tone}>{condition}</Badge>
        <p>{about.filter(Boolean).join(" · ")}</p>
      </div>
      <div class="figures">
        {figure(bot.updates, bot.updates === 1 ? "update" : "updates")}
        {figure(bot.failures, "failed", "failed")}
        {figure(bot.running, "running", "running")}
      </div>
      {(cause || trouble || end || failingSince) && (
        <p class="cause">
          {end?.ended && <a href={linkTo("releases")}>Its process ended {ago(end.ended, now)}.</a>}{" "}
          {!end && failingSince !== undefined && `It has been in trouble since ${timeOfDay(failingSince)}. `}
          {cause && CAUSES[cause]}{" "}
          {!end &&
            failingSince !== undefined &&
            bot.method === "polling" &&
            (cause ?? "network") === "network" &&
            "A poll that gets through may wait 30 s for its answer."}{" "}
          {bot.stuckIn && (
            <a href={linkTo("updates", { bot: bot.bot, outcome: "running" })}>Stuck in {bot.stuckIn}.</a>
          )}{" "}
          {trouble && <bdi class="trouble ink bad">{trouble}</bdi>}
        </p>
      )}
      {outage && failingSince === undefined && now - outage.until < RECENT && (
        <p class="cause outage">
          It had an outage at {moment(outage.since)}, and was seen to receive again{" "}
          {duration(outage.until - outage.since)} later.
          <bdi class="trouble muted">{outage.why}</bdi>
        </p>
      )}
      {webhook && !end && (
        <p class="cause">
          Telegram holds {plural(webhook.pendingUpdates, "update")} for the webhook.
          {webhook.lastErrorTime &&
            ` Its last failure was ${ago(webhook.lastErrorTime, now)}: ${webhook.lastErrorMessage}`}
        </p>
      )}
    </li>
  );
}
