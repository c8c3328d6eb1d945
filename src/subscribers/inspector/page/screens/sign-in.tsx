import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { TokenSource } from "../../protocol.js";
import { Logo } from "../parts/icons.js";
import { tokenIn } from "../route.js";
import { remember, useRemembered } from "../storage.js";

interface SignInProps {
  wasConnected: boolean;
  /** The bot has not yet said what it thinks of the token. */
  isChecking: boolean;
}

const HINTS: Record<TokenSource, string> = {
  printed: "Open the link that the bot printed as it started, or paste the link or its token here.",
  chosen: "Enter the token that you gave the inspector, as an option or in GRAMSCOPE_INSPECTOR_TOKEN.",
  mounted:
    "Enter the token that your server gives the inspector, as an option or in GRAMSCOPE_INSPECTOR_TOKEN.",
};

export function SignIn({ wasConnected, isChecking }: SignInProps) {
  const [typed, setTyped] = useState("");
  const [hasTried, setTried] = useState(false);
  const field = useRef<HTMLInputElement>(null);
  const source = (document.documentElement.dataset.token ?? "printed") as TokenSource;
  const hasToken = useRemembered("token") !== "";
  const isRefused = hasToken && !isChecking;
  const hasRestarted = hasToken && wasConnected && !hasTried;

  useLayoutEffect(() => {
    document.title = "Sign in · gramscope";
    field.current?.focus();
    // So that the next paste replaces a wrong one.
    if (isRefused) field.current?.select();
  }, [isRefused]);

  const submit = (event: Event): void => {
    event.preventDefault();
    setTried(true);
    remember("token", tokenIn(typed.trim()) ?? typed.trim());
  };
  return (
    <main class="sign-in">
      <form class="card" onSubmit={submit}>
        <Logo />
        <h1>{hasRestarted ? "The bot has a new token" : "Open the inspector"}</h1>
        <p class="muted">
          {hasRestarted && source === "printed"
            ? "It has restarted and printed a new link. Open that link or paste it here."
            : HINTS[source]}
        </p>
        <label for="token">{source === "printed" ? "Token or link" : "Token"}</label>
        <input
          ref={field}
          id="token"
          type="password"
          autocomplete="off"
          required
          value={typed}
          onInput={(event) => setTyped(event.currentTarget.value)}
        />
        <p class="ink bad" role="alert">
          {isRefused && !hasRestarted && "That is not this inspector's token."}
        </p>
        <button type="submit" class="primary" aria-live="polite">
          {hasToken && isChecking ? "Checking…" : "Open"}
        </button>
        {source === "printed" && (
          <p class="footnote">
            To keep one token across restarts, set <code>GRAMSCOPE_INSPECTOR_TOKEN</code> or the{" "}
            <code>token</code> option.
          </p>
        )}
      </form>
    </main>
  );
}
