import { type ComponentChildren, Fragment } from "preact";
import { describeAmount } from "../../../../telegram/money.js";
import type { Status, UpdateOrder, UpdateRow } from "../../protocol.js";
import { dateAndTime, duration, moment, NONE, plural, timeOfDay } from "../format.js";
import { isPlainClick } from "../place.js";
import { linkTo, type Params } from "../route.js";
import { Icon } from "./icons.js";
import { Badge, Empty, OUTCOME_TONES, type Tone } from "./layout.js";

interface ListProps {
  rows: UpdateRow[];
  status: Status;
  /** The filter to come back to. Its `order` is that of the rows. */
  params?: Params;
  /** Leaves out the heads and the minor columns. */
  isBrief?: boolean;
  /** The list marks where the gaps begin. With `hasMore` that may be on a later page. */
  thinned?: number | undefined;
  hasMore?: boolean;
  /** What happened between the rows, newest first. */
  asides?: { time: number; words: ComponentChildren }[];
  onSort?(order: UpdateOrder): void;
  /** `top` is where the row stands in the window. */
  onOpen?(id: string, top: number): void;
}

export const PAYMENT_TONES = { confirmed: "good", failed: "bad", unconfirmed: "warn" } satisfies Record<
  string,
  Tone
>;

const longDay = new Intl.DateTimeFormat("en-GB", { dateStyle: "full" });
const shortDay = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });

export function orderIn({ order }: Params = {}): UpdateOrder {
  return order === "duration" || order === "firstReply" ? order : "newest";
}

export function UpdateList(props: ListProps) {
  const { rows, status, params, isBrief, thinned, hasMore, asides = [], onSort, onOpen } = props;
  const order = orderIn(params);
  const longest = Math.max(status.slowAfter, ...rows.map((row) => row.duration));
  const today = longDay.format(status.now);
  // A brief list has no room to say that today is today.
  const days = [isBrief ? today : "", ...rows.map(({ time }) => longDay.format(time))];
  const firstThinned = order === "newest" ? rows.find(({ time }) => time <= (thinned ?? 0)) : undefined;
  const gap = thinned !== undefined && (
    <li class="divider gap">
      Before {dateAndTime(thinned)} there are gaps: updates have made room, and those that went well first.
    </li>
  );
  const asidesAbove = (index: number) =>
    asides
      .filter(({ time }) => time > (rows[index]?.time ?? 0) && time <= (rows[index - 1]?.time ?? Infinity))
      .map(({ time, words }, at) => (
        <li key={at} class="between">
          {moment(time)} · {words}
        </li>
      ));

  return (
    <div class={`updates by-${order} ${isBrief ? "brief" : ""}`}>
      {!isBrief && <Heads order={order} onSort={onSort} />}
      <ol aria-label="Updates" onKeyDown={followArrows}>
        {rows.map((row, index) => (
          <Fragment key={row.id}>
            {asidesAbove(index)}
            {row === firstThinned && gap}
            {order === "newest" && days[index + 1] !== days[index] && (
              <li class="divider">{days[index + 1]}</li>
            )}
            <li>
              <a
                class="update"
                data-id={row.id}
                href={linkTo(`updates/${row.id}`, params)}
                onClick={(event) =>
                  isPlainClick(event) && onOpen?.(row.id, event.currentTarget.getBoundingClientRect().top)
                }
              >
                <Cells row={row} status={status} longest={longest} isDated={order !== "newest"} />
              </a>
            </li>
          </Fragment>
        ))}
        {asidesAbove(rows.length)}
        {!firstThinned && !hasMore && gap}
      </ol>
    </div>
  );
}

function Heads({ order, onSort }: { order: UpdateOrder; onSort: ListProps["onSort"] }) {
  const head = (by: UpdateOrder, title: string) =>
    onSort ? (
      <button type="button" aria-pressed={by === order} onClick={() => onSort(by)}>
        <span class="unseen">Sort by </span>
        {title}
        <Icon name="down" />
      </button>
    ) : (
      title
    );
  return (
    <div class={`update heads ${onSort ? "sorts" : ""}`} aria-hidden={!onSort}>
      <span class="when">{head("newest", "Time")}</span>
      <span class="outcome">Outcome</span>
      <span class="what">Handler</span>
      <span class="kind">Type</span>
      <span class="who">Chat</span>
      <span class="reply">{head("firstReply", "First reply")}</span>
      <span class="took">{head("duration", "Duration")}</span>
    </div>
  );
}

interface CellsProps {
  row: UpdateRow;
  status: Status;
  longest: number;
  isDated: boolean;
}

function Cells({ row, status, longest, isDated }: CellsProps) {
  const { firstReply, payment } = row;
  // The bot comes first, since a long kind is cut at its end.
  const kind = [...(status.bots.length > 1 ? [row.bot] : []), row.messageKind ?? row.type].join(" · ");
  const slow = (ms = 0): string => (ms >= status.slowAfter ? "slow" : "");
  return (
    <>
      <span class="when" title={dateAndTime(row.time)}>
        {isDated && `${shortDay.format(row.time)} `}
        {timeOfDay(row.time)}
      </span>
      <span class="outcome">
        <Badge tone={OUTCOME_TONES[row.outcome]}>{row.outcome}</Badge>
      </span>
      <span class="what">
        <code title={nameOf(row)}>{nameOf(row)}</code>
        {payment && (
          <span class={`tag ${PAYMENT_TONES[payment.state]}`}>
            {describeAmount(payment.amount, payment.currency)} {payment.state}
          </span>
        )}
        <Remark row={row} />
      </span>
      <span class="kind" title={kind}>
        {kind}
      </span>
      <span class="who">{row.chatId ?? NONE}</span>
      <span class={`reply ${slow(firstReply)}`}>
        {firstReply !== undefined && <span class="label">reply </span>}
        {firstReply === undefined && row.outcome !== "running" ? "no reply" : duration(firstReply)}
      </span>
      <span class={`took ${slow(row.duration)}`}>
        {duration(row.duration)}
        <span class="meter">
          <span style={{ width: `${100 * Math.sqrt(row.duration / longest)}%` }} />
        </span>
      </span>
    </>
  );
}

/** Moves the focus to the next row or the one before, or from elsewhere to the first. */
export function moveFocus(by: 1 | -1): void {
  const links = [...document.querySelectorAll<HTMLElement>("a.update")];
  links[Math.max(0, links.indexOf(document.activeElement as HTMLElement) + by)]?.focus();
}

function followArrows(event: KeyboardEvent): void {
  if (event.altKey || event.metaKey || (event.key !== "ArrowDown" && event.key !== "ArrowUp")) return;
  event.preventDefault();
  moveFocus(event.key === "ArrowDown" ? 1 : -1);
}

/** The step that an update is known by. */
export function nameOf(row: UpdateRow): string {
  return row.stuckIn[0] ?? row.culprit ?? row.haltedBy ?? row.handler ?? attachmentOf(row) ?? row.type;
}

function attachmentOf({ messageKind }: UpdateRow): string | undefined {
  return messageKind === "text" ? undefined : messageKind;
}

/** The one thing most worth knowing about an update. */
function Remark({ row }: { row: UpdateRow }) {
  const failedCalls = row.failedCalls + (row.failedOperations ?? 0);
  if (row.outcome === "running") return <bdi class="ink busy">{waitOf(row)}</bdi>;
  if (row.errors.length > 0) return <bdi class="ink bad">{row.errors[0]}</bdi>;
  if (row.unanswered) return <bdi class="ink warn">query not answered</bdi>;
  if (failedCalls > 0) return <bdi class="ink warn">{plural(failedCalls, "failed call")}</bdi>;
  const isTold = row.payment !== undefined || nameOf(row) === row.messageKind;
  return <bdi class="muted">{row.preview ?? (isTold ? undefined : attachmentOf(row))}</bdi>;
}

function waitOf({ stuckIn: [step, call] }: UpdateRow): string {
  if (call) return `waiting for ${call}`;
  return step ? "running this step" : "in no known step";
}

export function NoUpdates({ status }: { status: Status }) {
  const username = status.bots.find((bot) => bot.username)?.username;
  return (
    <Empty icon="updates" title="No updates yet">
      Send {username ? <strong>@{username}</strong> : "your bot"} a message in Telegram, and it shows up here
      within a second.
    </Empty>
  );
}
