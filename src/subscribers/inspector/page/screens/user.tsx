import type { ComponentChildren } from "preact";
import type { Mark, Turn, UserView } from "../../protocol.js";
import { useApi } from "../api.js";
import { ago, count, dateAndTime, moment, timeOfDay } from "../format.js";
import { Bubbles, Sent } from "../parts/exchange.js";
import {
  Badge,
  Card,
  Empty,
  Figures,
  Heading,
  Line,
  OUTCOME_TONES,
  type ScreenProps,
  Segments,
} from "../parts/layout.js";
import { describeMark } from "../parts/marks.js";
import { ALL_TIME } from "../parts/scope-bar.js";
import { nameOf, PAYMENT_TONES, UpdateList } from "../parts/update-list.js";
import { linkTo, type Params, setParams } from "../route.js";

const VIEWS = [
  ["chat", "Chat"],
  ["list", "List"],
] as const;
const longDay = new Intl.DateTimeFormat("en-GB", { dateStyle: "full" });

/** Something that happened between a user's updates. */
interface Aside {
  time: number;
  words: ComponentChildren;
  /** Another chat's update, in which the bot wrote to them. */
  turn?: Turn;
}

export function User({ route: { id = "", params }, status }: ScreenProps) {
  const { from } = params;
  const user = useApi("user", { id, from }).data;
  const sent = useApi("sentTo", { id }, true).data ?? [];
  const isGroup = id.startsWith("-");
  const isChat = status.includeContent && params.view !== "list";
  const hasRange = params.range || params.since || params.until;
  const theirs = { ...(!hasRange && ALL_TIME), [isGroup ? "chat" : "user"]: id };
  const asides = user ? asidesOf(user, sent, from !== undefined) : [];
  const isEmpty = user?.turns.length === 0 && asides.length === 0;

  return (
    <>
      <Heading
        title={`${isGroup ? "Chat" : "User"} ${id}`}
        about="Their updates, and what the bot sent them. Calls outside any update are not kept."
      >
        {status.includeContent && (
          <Segments
            label="View"
            options={VIEWS}
            value={isChat ? "chat" : "list"}
            onChange={(view) => setParams({ view })}
          />
        )}
      </Heading>
      {user && user.turns.length > 0 && (
        <Summary user={user} filter={theirs} isLatest={from === undefined} now={status.now} />
      )}
      {user && user.payments.length > 0 && <Payments payments={user.payments} />}
      {user && isEmpty && (
        <div class="card">
          <Empty icon="search" title="Nothing is kept of this id">
            No update of theirs reached the bot in this range
            {user.thinned === undefined ? "" : `, unless it made room before ${moment(user.thinned)}`}.
          </Empty>
        </div>
      )}
      {user && !isEmpty && (
        <div class="card">
          {isChat ? (
            <Chat user={user} asides={asides} />
          ) : (
            <UpdateList
              rows={user.turns}
              status={status}
              asides={asides}
              thinned={user.thinned}
              hasMore={user.next !== undefined}
            />
          )}
        </div>
      )}
      {(from || user?.next) && (
        <p class="actions more">
          {user?.next && <a href={linkTo(`users/${id}`, { ...params, from: user.next })}>Earlier updates</a>}
          {from && <a href={linkTo(`users/${id}`, { ...params, from: undefined })}>Back to the latest</a>}
        </p>
      )}
    </>
  );
}

/** Those that fall on this page, newest first. */
function asidesOf({ turns, next, marks }: UserView, sent: Turn[], isEarlier: boolean): Aside[] {
  const since = next === undefined ? 0 : (turns.at(-1)?.time ?? 0);
  const until = isEarlier ? (turns[0]?.time ?? 0) : Infinity;
  const messages = sent
    .filter(({ time }) => time >= since && time <= until)
    .map((turn) => ({
      time: turn.time,
      turn,
      words: (
        <a href={linkTo(`updates/${turn.id}`)}>
          <code>{nameOf(turn)}</code> of another chat called{" "}
          <code>{turn.spans.map(({ name }) => name).join(", ")}</code> for them
        </a>
      ),
    }));
  const restarts = foldMarks(marks, [...turns, ...messages]).map(([mark, times]) => ({
    time: mark.time,
    words: (
      <a class={mark.kind === "crash" ? "ink bad" : ""} href={linkTo("releases", ALL_TIME)}>
        {describeMark(mark)}
        {times > 1 && ` ${count(times)} times`}
      </a>
    ),
  }));
  return [...messages, ...restarts].sort((a, b) => b.time - a.time);
}

/** Between two updates, a crash loop is one line. */
function foldMarks(marks: Mark[], updates: { time: number }[]): [Mark, number][] {
  const folded = new Map<string, [Mark, number]>();
  for (const mark of marks) {
    const key = `${updates.filter(({ time }) => time < mark.time).length} ${describeMark(mark)}`;
    folded.set(key, [mark, (folded.get(key)?.[1] ?? 0) + 1]);
  }
  return [...folded.values()];
}

function Summary({
  user: { turns, next },
  filter,
  isLatest,
  now,
}: {
  user: UserView;
  filter: Params;
  isLatest: boolean;
  now: number;
}) {
  const [newest] = turns as [Turn];
  const among = next === undefined && isLatest ? undefined : `of these ${count(turns.length)}`;
  const figure = (test: (turn: Turn) => boolean, more: Params) => (
    <a href={linkTo("updates", { ...filter, ...more })}>{count(turns.filter(test).length)}</a>
  );
  return (
    <Figures
      facts={[
        ["Updates", figure(() => true, {}), among && "on this page"],
        ["With no reply", figure(({ noReply }) => noReply, { noReply: 1 }), among],
        ["Failed", figure(({ failed }) => failed, { outcome: "failed" }), among],
        [
          isLatest ? "Last seen" : "Up to",
          <a href={linkTo(`updates/${newest.id}`)}>{ago(newest.time, now)}</a>,
          moment(newest.time),
        ],
      ]}
    />
  );
}

function Payments({ payments }: Pick<UserView, "payments">) {
  return (
    <Card title="Payments">
      <ol class="lines payments">
        {payments.map(({ id, time, state, paid, chargeId, update }) => (
          <Line
            key={id}
            href={update && linkTo(`updates/${update}`)}
            aside={<Badge tone={PAYMENT_TONES[state]}>{state}</Badge>}
            remark={
              <>
                {dateAndTime(time)} · <code>{chargeId}</code>
              </>
            }
          >
            {paid}
          </Line>
        ))}
      </ol>
    </Card>
  );
}

/** Oldest first, and scrolled to its end, as in Telegram. */
function Chat({ user: { turns, next, thinned }, asides }: { user: UserView; asides: Aside[] }) {
  const items = [...turns, ...asides].sort((a, b) => a.time - b.time);
  const days = items.map(({ time }) => longDay.format(time));
  const hasGaps = thinned !== undefined && (next === undefined || (items[0]?.time ?? 0) <= thinned);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls
    <section class="chat" aria-label="Chat" tabIndex={0}>
      <ol class="exchange">
        {hasGaps && <li class="between">Before {moment(thinned)}, some updates have made room.</li>}
        {items.flatMap((item, index) => [
          days[index] !== days[index - 1] && (
            <li key={days[index]} class="day">
              {days[index]}
            </li>
          ),
          "id" in item ? (
            <Said key={item.id} turn={item} />
          ) : (
            <Between key={`${item.time} ${index}`} aside={item} />
          ),
        ])}
      </ol>
    </section>
  );
}

function Said({ turn }: { turn: Turn }) {
  const { outcome, errors, payment } = turn;
  return (
    <>
      <li class="turn">
        <a href={linkTo(`updates/${turn.id}`)}>
          {timeOfDay(turn.time)} <code>{nameOf(turn)}</code>
        </a>
        {outcome !== "handled" && <Badge tone={OUTCOME_TONES[outcome]}>{outcome}</Badge>}
        {turn.noReply && <span class="tag warn">no reply</span>}
        {payment && <span class={`tag ${PAYMENT_TONES[payment.state]}`}>payment {payment.state}</span>}
        {errors[0] && <bdi class="ink bad">{errors[0]}</bdi>}
      </li>
      <Bubbles update={turn} />
    </>
  );
}

function Between({ aside: { time, words, turn } }: { aside: Aside }) {
  return (
    <>
      <li class="between">
        {timeOfDay(time)} · {words}
      </li>
      {turn?.spans.map((call) => (
        <Sent key={call.id} call={call} update={{ ...turn, chatId: call.chatId }} />
      ))}
    </>
  );
}
