import type { ComponentChildren } from "preact";
import { labelOf } from "../../../../history/operation.js";
import { describeAmount } from "../../../../telegram/money.js";
import { shortRelease } from "../../../../util/commit.js";
import type { UpdateView } from "../../protocol.js";
import { useApi } from "../api.js";
import { dateAndTime, duration, NONE } from "../format.js";
import { useKeys } from "../keys.js";
import { CopyButton } from "../parts/copy-button.js";
import { Exchange, highlight } from "../parts/exchange.js";
import { Icon } from "../parts/icons.js";
import { Badge, Card, Empty, Heading, OUTCOME_TONES, type ScreenProps, Source } from "../parts/layout.js";
import { Stack } from "../parts/stack.js";
import { nameOf, PAYMENT_TONES } from "../parts/update-list.js";
import { Waterfall } from "../parts/waterfall.js";
import { isPlainClick, useWayBack } from "../place.js";
import { linkTo, type Route } from "../route.js";

export function Update({ route, status }: ScreenProps) {
  const revision = useApi("revision", { id: route.id }).data;
  const list = linkTo("updates", route.params);
  const goBack = useWayBack(route.id, list);
  useKeys({ Escape: goBack });
  const onClick = (event: MouseEvent): void => {
    if (!isPlainClick(event)) return;
    event.preventDefault();
    goBack();
  };
  return (
    <>
      <a class="back" href={list} onClick={onClick}>
        <Icon name="back" />
        Updates
      </a>
      {revision && <Loaded route={route} revision={revision} now={status.now} />}
      {revision === "" && (
        <div class="card">
          <h1 class="unseen">Update</h1>
          <Empty icon="search" title="This update is no longer kept">
            It has made room for newer ones, or the bot has restarted since.
          </Empty>
        </div>
      )}
    </>
  );
}

/** It asks for the update only when that has changed. */
function Loaded({ route, revision, now }: { route: Route; revision: string; now: number }) {
  const update = useApi("update", { id: route.id, revision }, revision !== "running").data;
  return update && <Found update={update} now={now} />;
}

function Found({ update, now }: { update: UpdateView; now: number }) {
  const { test } = update;
  const title = (
    <>
      <code>{nameOf(update)}</code>
      <Badge tone={OUTCOME_TONES[update.outcome]}>{update.outcome}</Badge>
    </>
  );
  const about = [
    dateAndTime(update.time),
    `Update ${update.updateId ?? "with no id"}`,
    update.bot,
    update.release && `release ${shortRelease(update.release)}`,
    update.via,
  ];
  return (
    <>
      <Heading title={title} about={about.filter(Boolean).join(" · ")}>
        {test && "source" in test && <CopyButton label="Copy as test" text={test.source} />}
      </Heading>
      <Facts update={update} />
      {remarksOn(update).map((remark) => (
        <p key={remark} class={`notice ${update.outcome === "running" ? "busy" : "warn"}`}>
          <Icon name={update.outcome === "running" ? "info" : "warning"} />
          <bdi>{remark}</bdi>
        </p>
      ))}
      <Waterfall update={update} now={now} />
      {update.failures.map(({ id, group, error }) => (
        <Card key={id} title="Error" action={<a href={linkTo(`errors/${group}`)}>More on this error</a>}>
          <Stack chain={error.chain} />
        </Card>
      ))}
      {test ? (
        <div class="halves">
          <Exchange update={update} />
          <Card title="As a test">
            {"source" in test ? (
              <>
                <HowToRun />
                <Source>
                  <span class="replay">{highlight(test.source)}</span>
                </Source>
              </>
            ) : (
              <p class="footnote">{test.obstacle}</p>
            )}
          </Card>
        </div>
      ) : (
        <p class="notice plain">
          <Icon name="lock" />
          <span>
            No content is kept. To see what came in and what was sent, and to copy an update as a test, set{" "}
            <code>includeContent: true</code> or <code>GRAMSCOPE_INSPECTOR_CONTENT=true</code>. A history
            needs <code>GRAMSCOPE_HISTORY_CONTENT=true</code> too.
          </span>
        </p>
      )}
    </>
  );
}

function HowToRun() {
  return (
    <ol class="steps">
      <li>
        Copy it into a file such as <code>update.test.ts</code>. It holds the user's real name and words.
      </li>
      <li>
        Point its import at your <code>createBot(token, apiRoot)</code>, which returns the instrumented bot
        without starting it.
      </li>
      <li>
        Run <code>npm install -D vitest</code>, and then <code>npx vitest run</code>.
      </li>
    </ol>
  );
}

function Facts({ update }: { update: UpdateView }) {
  const { bot, chatId, userId, payment, firstReply, outcome } = update;
  const link = (name: string, id: number | undefined) =>
    id === undefined ? NONE : <a href={linkTo("updates", { bot, [name]: id })}>{id}</a>;
  const facts: [label: string, value: ComponentChildren, meaning?: string][] = [
    ["Duration", duration(update.duration)],
    [
      "First reply",
      firstReply === undefined && outcome !== "running" ? "No reply" : duration(firstReply),
      "Until the first call that the user could see succeeded",
    ],
    ["Waited", duration(update.waited), "From the answer to its poll until the bot began on it"],
    ["Lag", duration(update.lag), "Since Telegram dated it, which it does to the second"],
    [update.chatType ? `Chat (${update.chatType})` : "Chat", link("chat", chatId)],
    ["User", userId === undefined ? NONE : <a href={linkTo(`users/${userId}`)}>{userId}</a>],
  ];
  return (
    <dl class="card facts">
      {facts.map(([label, value, meaning]) => (
        <div key={label} title={meaning}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
      {payment && (
        <div class="trace">
          <dt>Payment</dt>
          <dd>
            <strong>{describeAmount(payment.amount, payment.currency)}</strong>{" "}
            <span class={`tag ${PAYMENT_TONES[payment.state]}`}>{payment.state}</span>{" "}
            <code>{payment.chargeId}</code>
          </dd>
        </div>
      )}
      {update.traceId && (
        <div class="trace">
          <dt>Trace</dt>
          <dd>
            <code>{update.traceId}</code>
          </dd>
        </div>
      )}
    </dl>
  );
}

function remarksOn({ stuckIn: [step, call], spans, ...update }: UpdateView): string[] {
  const refusals = spans.flatMap((span) =>
    span.failure ? `${labelOf(span)} failed: ${span.failure.description || span.failure.reason}` : [],
  );
  const remarks = [
    step &&
      `${update.outcome === "running" ? "It is still" : "Its process ended while it was"} in ${step}${call ? `, waiting for ${call}` : ""}.`,
    update.unanswered && "Its query had no answer in time, so the user was left waiting.",
    update.incomplete && "A step did not wait for next(), so the outcome may not cover all of the work.",
    update.duplicate && "The bot has had an update with this id before.",
    ...[...new Set(refusals)].slice(0, 3),
  ];
  return remarks.filter((remark): remark is string => Boolean(remark));
}
