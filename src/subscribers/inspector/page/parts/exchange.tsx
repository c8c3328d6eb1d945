import type { ComponentChildren } from "preact";
import type { Span, UpdateView } from "../../protocol.js";
import { Card, Source } from "./layout.js";
import { noteOf } from "./waterfall.js";

/** What came in and what was sent, laid out as a chat. */
export function Exchange({ update }: { update: UpdateView }) {
  const calls = update.spans.filter((span) => span.kind === "request");
  const body = field(parse(update.content), update.type);
  return (
    <Card title="What came in and what was sent">
      <ol class="exchange">
        <li class="bubble in">
          <span class="sender">
            <bdi>{text(field(field(body, "from"), "first_name"))}</bdi>
            <code>{update.type}</code>
          </span>
          <Words of={body} />
          <Json label="Update" json={update.content} />
        </li>
        {calls.map((call) => (
          <Sent key={call.id} call={call} />
        ))}
        {calls.length === 0 && update.outcome !== "running" && (
          <li class="footnote">The bot sent nothing.</li>
        )}
      </ol>
    </Card>
  );
}

function Sent({ call }: { call: Span }) {
  const payload = parse(call.payload);
  const [note, tone] = noteOf(call);
  const keyboard = field(field(payload, "reply_markup"), "inline_keyboard");
  const buttons: unknown[] = Array.isArray(keyboard) ? keyboard.flat() : [];
  return (
    <li class="bubble out">
      <span class="sender">
        <code>{call.name}</code>
        {note && <span class={`tag ${tone}`}>{note}</span>}
      </span>
      <Words of={payload} />
      {buttons.length > 0 && (
        <span class="keyboard">
          {buttons.map((button, index) => (
            <bdi key={index} class="key">
              {text(field(button, "text"))}
            </bdi>
          ))}
        </span>
      )}
      <Json label="Parameters" json={call.payload} />
      {call.result !== undefined && call.result !== "true" && <Json label="Result" json={call.result} />}
    </li>
  );
}

function Words({ of }: { of: unknown }) {
  const words = ["text", "caption", "data", "query"].map((name) => text(field(of, name))).find(Boolean);
  return words ? (
    <p class="words" dir="auto">
      {words}
    </p>
  ) : null;
}

function Json({ label, json }: { label: string; json: string | undefined }) {
  if (json === undefined) return <p class="muted">{label}: too large to keep.</p>;
  return (
    <details>
      <summary>{label}</summary>
      <Source>{highlight(JSON.stringify(parse(json), null, 2))}</Source>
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

const parse = (json: string | undefined): unknown => JSON.parse(json ?? "null");
const text = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);
const field = (value: unknown, name: string): unknown => (value as Record<string, unknown> | null)?.[name];
