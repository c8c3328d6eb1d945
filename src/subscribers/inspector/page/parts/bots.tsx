import { useState } from "preact/hooks";
import type { BotView, Status } from "../../protocol.js";
import { ago, count, plural } from "../format.js";
import { linkTo } from "../route.js";
import { Badge, Empty, type Tone } from "./layout.js";

/** The states that need a look come first. */
const STATES: Record<BotView["state"], Tone> = {
  stalled: "bad",
  stopped: "plain",
  starting: "busy",
  ready: "good",
};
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

export function Bots({ status }: { status: Status }) {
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
  const rank = ({ state }: BotView): number => Object.keys(STATES).indexOf(state);
  const bots = status.bots.toSorted((a, b) => rank(a) - rank(b) || a.bot.localeCompare(b.bot));
  return (
    <>
      <ul class="bots" aria-label="Bots">
        {(showsAll ? bots : bots.slice(0, AT_FIRST)).map((bot) => (
          <Bot key={bot.bot} bot={bot} now={status.now} />
        ))}
      </ul>
      {!showsAll && bots.length > AT_FIRST && (
        <button type="button" class="more" onClick={() => setShowsAll(true)}>
          Show all {plural(bots.length, "bot")}
        </button>
      )}
    </>
  );
}

function Bot({ bot, now }: { bot: BotView; now: number }) {
  const { cause, webhook } = bot;
  const about = [bot.username && `@${bot.username}`, FRAMEWORKS[bot.framework] ?? bot.framework, bot.method];
  const figure = (value: number, label: string, outcome?: string) => (
    <a href={linkTo("updates", { bot: bot.bot, outcome })}>
      <strong>{count(value)}</strong> {label}
    </a>
  );
  return (
    <li class="card bot">
      <div class="identity">
        <h2>{bot.bot}</h2>
        {bot.webhookError === undefined ? (
          <Badge tone={cause ? "bad" : STATES[bot.state]}>
            {cause ? `${bot.state}: ${cause}` : bot.state}
          </Badge>
        ) : (
          <Badge tone="bad">webhook failing</Badge>
        )}
        <p>{about.filter(Boolean).join(" · ")}</p>
      </div>
      <div class="figures">
        {figure(bot.updates, bot.updates === 1 ? "update" : "updates")}
        {figure(bot.failures, "failed", "failed")}
        {figure(bot.running, "running", "running")}
      </div>
      {(cause || bot.trouble) && (
        <p class="cause">
          {cause && CAUSES[cause]}{" "}
          {bot.stuckIn && (
            <a href={linkTo("updates", { bot: bot.bot, outcome: "running" })}>Stuck in {bot.stuckIn}.</a>
          )}{" "}
          {bot.trouble && <bdi class="trouble ink bad">{bot.trouble}</bdi>}
        </p>
      )}
      {webhook && (
        <p class="cause">
          Telegram holds {plural(webhook.pendingUpdates, "update")} for the webhook.
          {webhook.lastErrorTime &&
            ` Its last failure was ${ago(webhook.lastErrorTime, now)}: ${webhook.lastErrorMessage}`}
        </p>
      )}
    </li>
  );
}
