import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import type { Span, UpdateView } from "../../protocol.js";
import { count } from "../format.js";
import { Card, Source } from "./layout.js";
import { noteOf, otherChatOf } from "./waterfall.js";

type Exchanged = Pick<
  UpdateView,
  "type" | "messageKind" | "content" | "spans" | "outcome" | "chatId" | "userId" | "firstReply"
>;

/** A text with more than this may have to scroll. */
const SHORT = { characters: 200, lines: 6 };
const ATTACHMENTS = [
  "sticker",
  "dice",
  "animation",
  "photo",
  "video",
  "video_note",
  "voice",
  "audio",
  "document",
];

/** What came in and what was sent, laid out as a chat. */
export function Exchange({ update }: { update: Exchanged }) {
  return (
    <Card title="What came in and what was sent">
      <ol class="exchange">
        <Bubbles update={update} />
      </ol>
    </Card>
  );
}

/** One update's items of an `ol.exchange`, which may hold those of many. */
export function Bubbles({ update }: { update: Exchanged }) {
  const calls = update.spans.filter((span) => span.kind === "request");
  const body = field(parse(update.content), update.type);
  const from = field(body, "from");
  const username = text(field(from, "username"));
  const isSilent = update.firstReply === undefined && update.outcome !== "running";
  return (
    <>
      <li class="bubble in">
        <span class="sender">
          <bdi>{text(field(from, "first_name"))}</bdi>
          {username && <span>@{username}</span>}
          <code>{update.type}</code>
        </span>
        <Words of={body} kind={update.messageKind} />
        <Json label="Update" json={update.content} />
      </li>
      {calls.map((call) => (
        <Sent key={call.id} call={call} update={update} />
      ))}
      {isSilent && (
        <li class="footnote">
          {calls.length === 0 ? "The bot sent nothing." : "No reply reached this chat."}
        </li>
      )}
    </>
  );
}

export function Sent({ call, update }: { call: Span; update: Exchanged }) {
  const payload = parse(call.payload);
  const [note, tone] = noteOf(call);
  const elsewhere = otherChatOf(call, update);
  const isQuestion = /^get/i.test(call.name);
  const buttons = buttonsOf(field(payload, "reply_markup"));
  return (
    <li class={`bubble out ${elsewhere || isQuestion ? "aside" : ""}`}>
      <span class="sender">
        <code>{call.name}</code>
        {elsewhere && (
          <strong class="recipient">
            {isQuestion ? "about" : "to"} {elsewhere}
          </strong>
        )}
        {note && <span class={`tag ${tone}`}>{note}</span>}
      </span>
      <Words of={payload} kind={ATTACHMENTS.find((name) => field(payload, name) !== undefined)} />
      {buttons.length > 0 && (
        <span class="keyboard">
          {buttons.map((button, index) => (
            <bdi key={index} class="key">
              {text(button) ?? text(field(button, "text"))}
            </bdi>
          ))}
        </span>
      )}
      <Json label="Parameters" json={call.payload} />
      {call.result !== undefined && call.result !== "true" && <Json label="Result" json={call.result} />}
    </li>
  );
}

function buttonsOf(given: unknown): unknown[] {
  // Some frameworks have made JSON of it already.
  const markup = typeof given === "string" ? parse(given) : given;
  const rows = field(markup, "inline_keyboard") ?? field(markup, "keyboard");
  return Array.isArray(rows) ? rows.flat() : [];
}

/** A message's text, after what else it is of the `kind`. */
function Words({ of, kind }: { of: unknown; kind: string | undefined }) {
  const words = firstText(of, ["text", "caption", "data", "query", "question", "title", "emoji"]);
  const thing = kind === undefined || kind === "text" ? undefined : field(of, kind);
  const about = firstText(thing, ["emoji", "file_name", "title", "question", "first_name"]);
  const pieces = words?.split(/((?:\n[ \t]*){4,})/) ?? [];
  const isLong = (words?.length ?? 0) > SHORT.characters || (words ?? "").split("\n").length > SHORT.lines;
  return (
    <>
      {thing !== undefined && (
        <p class="attachment">
          {kind?.replaceAll("_", " ")} <bdi>{about}</bdi>
        </p>
      )}
      {words && (
        <p class="words" dir="auto" tabIndex={isLong ? 0 : undefined}>
          {pieces.map((piece, index) =>
            index % 2 === 0 ? (
              piece
            ) : (
              <span key={index} class="blank" dir="ltr">
                {count(piece.split("\n").length - 2)} empty lines
              </span>
            ),
          )}
        </p>
      )}
    </>
  );
}

function Json({ label, json }: { label: string; json: string | undefined }) {
  const [isOpen, setOpen] = useState(false);
  if (json === undefined) return <p class="muted">{label}: not kept.</p>;
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{label}</summary>
      {isOpen && <Source>{highlight(JSON.stringify(parse(json), null, 2))}</Source>}
    </details>
  );
}

/** Colours the strings and comments of JSON or JavaScript. The pieces stay text. */
export function highlight(source: string): ComponentChildren {
  return source.split(/("(?:[^"\\]|\\.)*":?|\/\/.*)/).map((piece, index) => {
    if (index % 2 === 0 || piece.endsWith(":")) return piece;
    return (
      <span key={index} class={piece.startsWith('"') ? "string" : "muted"}>
        {piece}
      </span>
    );
  });
}

function parse(json: string | undefined): unknown {
  try {
    return JSON.parse(json ?? "null");
  } catch {
    return null;
  }
}

const text = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);
const field = (value: unknown, name: string): unknown => (value as Record<string, unknown> | null)?.[name];
const firstText = (value: unknown, names: string[]) =>
  names.map((name) => text(field(value, name))).find(Boolean);
