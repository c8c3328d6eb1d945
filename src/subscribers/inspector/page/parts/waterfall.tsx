import { endingOf, isStep, labelOf } from "../../../../history/operation.js";
import { splitOf } from "../../../../history/split.js";
import { describeSite } from "../../../../util/site.js";
import type { Span, UpdateView } from "../../protocol.js";
import { duration, NONE, plural } from "../format.js";
import { Card, type Tone } from "./layout.js";
import { SplitLegend } from "./split.js";

const KINDS = {
  middleware: "Middleware",
  handler: "Handler",
  request: "API call",
  http: "HTTP",
  db: "Database",
  custom: "Span",
};
const kindOf = ({ kind, operation = "custom" }: Span) => (kind === "operation" ? operation : kind);
const REMARKS = [
  ["passed", "passed on"],
  ["halted", "halted"],
  ["webhookReply", "webhook reply"],
  ["late", "late"],
] as const;
/** Deeper spans are indented no further, or a long chain would leave no room for names. */
const MAX_INDENT = 8;
/** A call that began this long after the end stands at the edge, or it would squeeze all the others. */
const FAR_LATER = 1000;

/** `now` is the bot's time. */
export function Waterfall({ update, now }: { update: UpdateView; now: number }) {
  const rows = inTreeOrder(update.spans);
  // Of another process, we cannot tell whether a span still runs.
  const isAlive = update.isLocal && update.outcome !== "interrupted";
  const age = isAlive && update.outcome !== "running" ? now - update.time : 0;
  const endOf = (span: Span): number =>
    span.duration === undefined ? Math.max(update.duration, span.offset, age) : span.offset + span.duration;
  const inScale = update.spans.filter(({ offset }) => offset <= update.duration + FAR_LATER);
  const total = Math.max(update.duration, ...inScale.map(endOf)) || 1;
  const share = (ms: number): string => `${(100 * Math.min(ms, total)) / total}%`;

  const legend = (
    <ul class="legend">
      {Object.entries(KINDS)
        .filter(([kind]) => update.spans.some((span) => kindOf(span) === kind))
        .map(([kind, label]) => (
          <li key={kind} class={kind}>
            <span class="swatch" />
            {label}
          </li>
        ))}
      <li class="waiting">
        <span class="swatch" />
        Waiting for later steps
      </li>
    </ul>
  );
  return (
    <Card title="Waterfall" action={legend}>
      <div class="waterfall">
        <div class="span ruler" aria-hidden="true">
          <span class="track">
            {[0, 0.25, 0.5, 0.75, 1].map((part) => (
              <span key={part}>{part === 0 ? "0" : duration(total * part)}</span>
            ))}
          </span>
        </div>
        <ol aria-label="Spans">
          <li class="span whole">
            <span class="name">
              <span class="swatch" />
              <code>{update.type}</code>
            </span>
            <span class="track">
              <span class="bar" style={{ width: share(update.duration) }} />
            </span>
            <span class="time">{duration(update.duration)}</span>
          </li>
          {rows.map(({ span, depth }) => {
            const isLost = span.duration === undefined && !isAlive;
            const [note, tone] = isLost ? ["no end seen", "warn"] : noteOf(span);
            const elsewhere = otherChatOf(span, update);
            const place = describeSite(
              span.site?.function === span.name ? { ...span.site, function: undefined } : span.site,
            );
            return (
              <li key={span.id} class={`span ${kindOf(span)} is-${tone}`}>
                <span class="name" style={{ "--depth": Math.min(depth, MAX_INDENT) }}>
                  <span class="swatch" />
                  <span class="unseen">{KINDS[kindOf(span)]}</span>
                  <code title={labelOf(span)}>{labelOf(span)}</code>
                  {note && <span class={`tag ${tone}`}>{note}</span>}
                  {elsewhere && <span class="site">{elsewhere}</span>}
                  {place && (
                    <code class="site" title={place}>
                      {place}
                    </code>
                  )}
                </span>
                <span class="track" title={titleOf(span)}>
                  <span
                    class="bar"
                    style={{
                      left: share(span.offset),
                      width: share(Math.max(0, Math.min(endOf(span), total) - span.offset)),
                      ...waitOf(span, update.spans),
                    }}
                  />
                </span>
                <span class="time">{isLost ? NONE : duration(endOf(span) - span.offset)}</span>
              </li>
            );
          })}
        </ol>
        <SplitLegend split={splitOf(update)} />
        {update.omitted > 0 && (
          <p class="footnote">
            …and {plural(update.omitted, "more span")}, too many to keep. The longest and the failed go last.
          </p>
        )}
      </div>
    </Card>
  );
}

/** Each span after its parent. One whose parent is not at hand stands directly under the update. */
function inTreeOrder(spans: readonly Span[]): { span: Span; depth: number }[] {
  const ids = new Set<number | undefined>(spans.map(({ id }) => id));
  const parents = new Map(
    spans.map((span) => [span, ids.has(span.parent) ? span.parent : callerOf(span, spans)]),
  );
  const below = (parent: number | undefined, depth: number): { span: Span; depth: number }[] =>
    spans
      .filter((span) => parents.get(span) === parent)
      .flatMap((span) => [{ span, depth }, ...below(span.id, depth + 1)]);
  return below(undefined, 1);
}

/** The handler that ran this one through `traced`: it never called `next`, and yet it waited for a step. */
function callerOf(span: Span, spans: readonly Span[]): number | undefined {
  if (span.kind !== "handler") return undefined;
  const waitedForIt = ({ id, kind, passed, offset, duration = 0, selfDuration = 0 }: Span): boolean =>
    kind === "handler" &&
    id < span.id &&
    !passed &&
    selfDuration < duration - 0.01 &&
    span.offset < offset + duration;
  return spans.findLast(waitedForIt)?.id;
}

/** The part of a step's bar that it spent waiting for later steps, which is drawn paler. */
function waitOf(
  { id, offset, duration, selfDuration }: Span,
  spans: readonly Span[],
): Record<string, string> {
  const next = spans.find((span) => span.id > id && isStep(span));
  if (!next || !duration || selfDuration === undefined) return {};
  const from = Math.min(next.offset - offset, selfDuration);
  const percent = (ms: number): string => `${(100 * ms) / duration}%`;
  return { "--wait-from": percent(from), "--wait-to": percent(from + duration - selfDuration) };
}

export function noteOf(span: Span): [note: string | undefined, tone: Tone] {
  const { duration, culprit, errorType, failure } = span;
  if (duration === undefined) return ["running", "busy"];
  if (span.kind === "operation") return [endingOf(span), failure || errorType ? "warn" : "plain"];
  if (failure)
    return [[failure.errorCode ?? failure.httpStatus ?? [], failure.reason].flat().join(" "), "warn"];
  if (culprit) return [errorType, "bad"];
  if (span.captured) return ["captured an error", "bad"];
  return [REMARKS.find(([flag]) => span[flag])?.[1], "plain"];
}

/** The chat that a call is for, unless that is its update's own. */
export function otherChatOf(
  { chatId, payload }: Span,
  update: Pick<UpdateView, "chatId" | "userId">,
): string | undefined {
  // A channel may be given by its name, which only the content has.
  const chat = chatId ?? /"chat_id":"(@\w+)"/.exec(payload ?? "")?.[1];
  if (chat === undefined || chat === (update.chatId ?? update.userId)) return undefined;
  if (chat === update.userId) return "the user in private";
  return typeof chat === "string" ? chat : `${chat < 0 ? "chat" : "user"} ${chat}`;
}

function titleOf({ offset, selfDuration }: Span): string {
  const own = selfDuration === undefined ? "" : ` Its own time is ${duration(selfDuration)}.`;
  return `Starts at ${duration(offset)}.${own}`;
}
