import { useState } from "preact/hooks";
import { shortRelease } from "../../../../util/commit.js";
import type { FaultView } from "../../protocol.js";
import { giveVerdict, useApi } from "../api.js";
import { ago, count, dateAndTime, duration, moment } from "../format.js";
import { useKeys } from "../keys.js";
import { Chart } from "../parts/chart.js";
import { highlight } from "../parts/exchange.js";
import { Icon } from "../parts/icons.js";
import {
  Badge,
  Card,
  Empty,
  Figures,
  Heading,
  Line,
  Notice,
  type ScreenProps,
  Source,
} from "../parts/layout.js";
import { ALL_TIME, selectRange } from "../parts/scope-bar.js";
import { Stack } from "../parts/stack.js";
import { linkTo } from "../route.js";
import { STATE_TONES } from "./errors.js";

const MEANINGS = {
  regressed: "It was resolved, and has come back in newer code.",
  resolved: "If newer code throws it again, it comes back as regressed.",
  muted: "It is still counted, and stays off the list of open errors.",
};

export function OneError(props: ScreenProps) {
  const fault = useApi("error", { id: props.route.id }).data;
  const back = linkTo("errors");
  useKeys({ Escape: () => location.assign(back) });
  return (
    <>
      <a class="back" href={back}>
        <Icon name="back" />
        Errors
      </a>
      {fault && <Found {...props} fault={fault} />}
      {fault === null && (
        <div class="card">
          <h1 class="unseen">Error</h1>
          <Empty icon="search" title="This error is no longer kept">
            It has made room for newer ones{!props.status.onHistory && ", or the bot has restarted since"}.
          </Empty>
        </div>
      )}
    </>
  );
}

function Found({ fault, status, theme }: ScreenProps & { fault: FaultView }) {
  const { id, error, state, trend, inUpdates } = fault;
  const [refusal, setRefusal] = useState<string>();
  const inRange = trend.counts.reduce((sum, value) => sum + value, 0);
  const seen = (time: number, release: string | undefined) => (
    <>
      {moment(time)}
      {release && status.onHistory && (
        <>
          {" in "}
          <a href={linkTo("releases", ALL_TIME)}>{shortRelease(release)}</a>
        </>
      )}
    </>
  );
  const verdict = (to: Parameters<typeof giveVerdict>[1], label: string, key: string) => (
    <button
      key={key}
      type="button"
      class={to === "resolved" ? "primary" : ""}
      onClick={() => void giveVerdict(id, to).then(setRefusal)}
    >
      {label}
    </button>
  );
  const title = (
    <>
      {error.errorType}
      {status.onHistory && <Badge tone={STATE_TONES[state]}>{state}</Badge>}
      {fault.crashed && <Badge tone="bad">uncaught</Badge>}
    </>
  );
  return (
    <>
      <Heading title={title} about={<bdi class="message">{error.errorMessage}</bdi>}>
        {status.canWrite && (
          // The keys keep the focus on a button whose label changes.
          <span class="actions">
            {state === "muted" ? verdict("open", "Reopen", "mute") : verdict("muted", "Mute", "mute")}
            {state === "resolved"
              ? verdict("open", "Reopen", "resolve")
              : verdict("resolved", "Resolve", "resolve")}
          </span>
        )}
      </Heading>
      {refusal && (
        <Notice tone="bad" role="alert">
          Its state was not changed. {refusal}
        </Notice>
      )}
      {state !== "open" && (
        <Notice tone={STATE_TONES[state]}>
          Since {moment(fault.stateSince)}. {MEANINGS[state]}
        </Notice>
      )}
      <Figures
        facts={[
          [
            "Times in all",
            inUpdates ? (
              <a href={linkTo("updates", { ...ALL_TIME, fault: id })}>{count(fault.count)}</a>
            ) : (
              count(fault.count)
            ),
          ],
          [
            "Users",
            fault.users > 0 ? (
              <a href={linkTo("updates", { ...ALL_TIME, fault: id })}>{count(fault.users)}</a>
            ) : (
              0
            ),
          ],
          ["First seen", ago(fault.first, status.now), seen(fault.first, fault.firstRelease)],
          ["Last seen", ago(fault.last, status.now), seen(fault.last, fault.lastRelease)],
          ["Id", <code>{id}</code>, fault.bot],
        ]}
      />
      <Chart
        title="Trend"
        figures={[
          {
            value: count(inRange),
            remark: "in this chart",
            ...(inUpdates && { href: linkTo("updates", { fault: id }) }),
          },
        ]}
        shape="bars"
        axis={trend}
        series={[{ label: `Times in ${duration(trend.step)}`, colour: "--chart-bad", values: trend.counts }]}
        format={(value) => count(value ?? 0)}
        theme={theme}
        onSelect={status.onHistory ? selectRange : undefined}
      />
      <Card title="Stack" action={<code class="muted place">{fault.place ?? fault.origin}</code>}>
        <Lines id={id} last={fault.last} />
        <Stack chain={error.chain} />
      </Card>
      <Occurrences fault={fault} />
    </>
  );
}

/** `last` is only there to ask again after a new throw. */
function Lines({ id, last }: { id: string; last: number }) {
  const excerpt = useApi("excerpt", { id, last }, true).data;
  if (excerpt === undefined) return null;
  if ("obstacle" in excerpt) return <p class="footnote excerpt">{excerpt.obstacle}</p>;
  return (
    <div class="excerpt">
      <Source>
        {excerpt.lines.map((text, index) => {
          const number = excerpt.firstLine + index;
          const Tag = number === excerpt.line ? "mark" : "span";
          return (
            <Tag key={number} class="code-line" data-line={number}>
              {highlight(text)}
            </Tag>
          );
        })}
      </Source>
    </div>
  );
}

function Occurrences({ fault }: { fault: FaultView }) {
  const { id, examples, people, handlers, inUpdates } = fault;
  return (
    <div class="columns">
      <Card
        title="Examples"
        action={inUpdates && <a href={linkTo("updates", { fault: id })}>All its updates</a>}
      >
        {examples.length === 0 && <p class="footnote">None is kept from this range.</p>}
        <ol class="lines">
          {examples.map(({ id, time, release, userId, update, message }) => (
            <Line
              key={id}
              href={update && linkTo(`updates/${update}`)}
              aside={release && <code>{shortRelease(release)}</code>}
              remark={<bdi>{message}</bdi>}
            >
              {dateAndTime(time)}
              {userId !== undefined && <span class="muted"> · {userId}</span>}
            </Line>
          ))}
        </ol>
      </Card>
      {handlers.length > 0 && (
        <Card title="Handlers">
          <ol class="lines">
            {handlers.map(({ name, count: times, place }) => (
              <Line
                key={name}
                href={linkTo("updates", { ...ALL_TIME, fault: id, handler: name })}
                aside={count(times)}
                remark={place && <code>{place}</code>}
              >
                <code>{name}</code>
              </Line>
            ))}
          </ol>
        </Card>
      )}
      {people.length > 0 && (
        <Card title="Who met it lately">
          <ol class="lines">
            {people.map(({ userId, count: times }) => (
              <Line key={userId} href={linkTo(`users/${userId}`)} aside={count(times)}>
                User {userId}
              </Line>
            ))}
          </ol>
        </Card>
      )}
    </div>
  );
}
