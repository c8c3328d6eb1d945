import { useState } from "preact/hooks";
import { Logo } from "../parts/icons.js";
import { tokenIn } from "../route.js";
import { recall } from "../storage.js";

interface SignInProps {
  wasConnected: boolean;
  onToken(token: string): void;
}

export function SignIn({ wasConnected, onToken }: SignInProps) {
  const [typed, setTyped] = useState("");
  const [hasTried, setTried] = useState(false);
  const isRefused = recall("token") !== "";
  const hasRestarted = isRefused && wasConnected && !hasTried;

  const submit = (event: Event): void => {
    event.preventDefault();
    setTried(true);
    onToken(tokenIn(typed.trim()) ?? typed.trim());
  };
  return (
    <main class="sign-in">
      <form class="card" onSubmit={submit}>
        <Logo />
        <h1>{hasRestarted ? "The bot has a new token" : "Open the inspector"}</h1>
        <p class="muted">
          {hasRestarted
            ? "It has restarted and printed a new link. Open that link or paste it here."
            : "Open the link that the bot printed as it started, or paste the link or its token here."}
        </p>
        <label for="token">Token or link</label>
        <input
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
        <button type="submit" class="primary">
          Open
        </button>
        <p class="footnote">
          To keep one token across restarts, set <code>GRAMSCOPE_INSPECTOR_TOKEN</code> or the{" "}
          <code>token</code> option.
        </p>
      </form>
    </main>
  );
}
