import { useState } from "preact/hooks";
import type { ErrorLink } from "../../protocol.js";
import { Source } from "./layout.js";

/** Fewer frames than this are not worth folding away. */
const LEAST_FOLDED = 3;

/** An error and its causes. The frames of the bot's own code stand out. */
export function Stack({ chain }: { chain: readonly ErrorLink[] }) {
  return (
    <Source>
      {chain.map((error, index) => (
        <Thrown key={index} error={error} isCause={index > 0} />
      ))}
    </Source>
  );
}

function Thrown({ error: { type, message, frames }, isCause }: { error: ErrorLink; isCause: boolean }) {
  const [isWhole, setWhole] = useState(false);
  // What called the bot's code is mostly the framework, and the same every time.
  const lastOwn = frames.findLastIndex(({ own }) => own);
  const outer = lastOwn === -1 ? 0 : frames.length - lastOwn - 1;
  const folded = isWhole || outer < LEAST_FOLDED ? 0 : outer;
  return (
    <span class="thrown">
      <strong class="ink bad">
        {isCause && "Caused by "}
        {type}: <bdi>{message}</bdi>
      </strong>
      {frames.slice(0, frames.length - folded).map(({ text, own }, line) => (
        <span key={line} class={own ? "frame own" : "frame"}>
          {text}
        </span>
      ))}
      {folded > 0 && (
        <button type="button" class="quiet unfold-frames" onClick={() => setWhole(true)}>
          … {folded} more frames in libraries
        </button>
      )}
    </span>
  );
}
