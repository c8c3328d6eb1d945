import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Status } from "../protocol.js";
import { useApi } from "./api.js";
import { count, megabytes, plural, timeOfDay } from "./format.js";
import { Icon, type IconName, Logo } from "./parts/icons.js";
import { Empty, Notice, type ScreenProps } from "./parts/layout.js";
import { Restarted, useRestart } from "./parts/restart.js";
import { ScopeBar } from "./parts/scope-bar.js";
import { linkTo, type Route, useRoute } from "./route.js";
import { Calls } from "./screens/calls.js";
import { OneError } from "./screens/error.js";
import { Errors } from "./screens/errors.js";
import { Handlers } from "./screens/handlers.js";
import { Overview } from "./screens/overview.js";
import { Releases } from "./screens/releases.js";
import { SignIn } from "./screens/sign-in.js";
import { Update } from "./screens/update.js";
import { Updates } from "./screens/updates.js";
import { Usage } from "./screens/usage.js";
import { User } from "./screens/user.js";
import { remember } from "./storage.js";
import { useTheme } from "./theme.js";

interface Screen {
  path: string;
  title: string;
  icon: IconName;
  View(props: ScreenProps): VNode;
  /** For one thing of it, as in `#/errors/7`. */
  One?(props: ScreenProps): VNode;
  /** Without the history it is left out of the navigation. */
  needsHistory?: true;
  badge?(status: Status): number;
}

const OVERVIEW: Screen = { path: "", title: "Overview", icon: "overview", View: Overview };
const SCREENS: Screen[] = [
  OVERVIEW,
  { path: "updates", title: "Updates", icon: "updates", View: Updates, One: Update },
  { path: "handlers", title: "Handlers", icon: "handlers", View: Handlers },
  { path: "calls", title: "API calls", icon: "calls", View: Calls },
  {
    path: "errors",
    title: "Errors",
    icon: "error",
    View: Errors,
    One: OneError,
    badge: (status) => status.faults,
  },
  { path: "releases", title: "Releases", icon: "releases", View: Releases, needsHistory: true },
  { path: "users", title: "Usage", icon: "users", View: Usage, One: User, needsHistory: true },
];

export function App() {
  const route = useRoute();
  const [theme, toggleTheme] = useTheme();
  const { data: status, problem, isPending } = useApi("status");
  const screen = SCREENS.find(({ path }) => path === route.screen) ?? OVERVIEW;
  const main = useArrival(route, screen.title);

  const [restart, dismissRestart] = useRestart(status);
  const wasConnected = useRef(false);
  wasConnected.current ||= status !== undefined;
  if (problem === "denied") {
    return <SignIn wasConnected={wasConnected.current} isChecking={isPending === true} />;
  }

  const View = (route.id !== undefined && screen.One) || screen.View;
  const isLive = !problem && (status?.bots.length === 0 || status?.bots.some(({ end }) => !end) === true);
  const otherTheme = theme === "dark" ? "light" : "dark";
  return (
    <div class="shell">
      <header class="sidebar">
        <a class="brand" href={linkTo("")}>
          <Logo />
          gramscope
        </a>
        <Navigation current={screen} status={status} />
        {status && <Memory {...status.memory} />}
        <div class="session">
          <span class={`connection ${problem ? "bad" : status ? "good" : ""}`} role="status">
            <span class="dot" />
            {problem ? "Reconnecting" : status ? "Connected" : "Connecting"}
          </span>
          <button type="button" class="quiet" onClick={toggleTheme} title={`Use the ${otherTheme} theme`}>
            <Icon name={otherTheme} label={`Use the ${otherTheme} theme`} />
          </button>
          <button type="button" class="quiet" onClick={signOut} title="Forget the token">
            <Icon name="lock" label="Forget the token" />
          </button>
        </div>
      </header>
      <main ref={main} class={problem && "stale"} tabIndex={-1}>
        {problem && (
          <Notice tone="warn" role="alert">
            <strong>The bot does not answer.</strong> This page reconnects when it is back.
            {status && ` What you see is from ${timeOfDay(status.now)}.`}
            {status?.onHistory && (
              <>
                {" "}
                Meanwhile, <code>gramscope inspect</code> shows the history.
              </>
            )}
          </Notice>
        )}
        {restart !== undefined && status && (
          <Restarted at={restart} status={status} onDismiss={dismissRestart} />
        )}
        {status && View !== Update && (
          <ScopeBar
            key={route.screen}
            route={route}
            status={status}
            usualRange={View === User ? "all" : undefined}
          />
        )}
        {status && (
          <View
            key={`${status.onHistory || status.since} ${route.id}`}
            route={route}
            status={status}
            theme={theme}
            isLive={isLive}
          />
        )}
        {problem && (
          <div class="card away">
            <Empty icon="calls" title="Nothing to show for now">
              This screen was not loaded before the bot went away.
            </Empty>
          </div>
        )}
      </main>
    </div>
  );
}

function signOut(): void {
  remember("token", "");
  // The address may hold a user's id, or words that were searched for.
  location.replace("#/");
}

/** Does for a new screen what a browser does for a new page: names it, scrolls up and moves the focus. */
function useArrival({ screen, id }: Route, title: string) {
  const main = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    document.title = `${title} · gramscope`;
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [screen, id, title]);
  return main;
}

function Navigation({ current, status }: { current: Screen; status: Status | undefined }) {
  return (
    <nav aria-label="Screens">
      {SCREENS.filter(({ needsHistory }) => status?.onHistory || !needsHistory).map((screen) => {
        const badge = (status && screen.badge?.(status)) || 0;
        return (
          <a
            key={screen.path}
            href={linkTo(screen.path)}
            aria-current={screen === current ? "page" : undefined}
          >
            <Icon name={screen.icon} />
            {screen.title}
            {badge > 0 && <span class="tally">{count(badge)}</span>}
          </a>
        );
      })}
    </nav>
  );
}

function Memory({ used, limit, updates }: Status["memory"]) {
  return (
    <div class="memory">
      <span>{plural(updates, "update")} kept</span>
      {limit !== undefined && (
        <span class="meter">
          <span style={{ width: `${(100 * used) / limit}%` }} />
        </span>
      )}
      <span>
        {megabytes(used)} {limit === undefined ? "on disk" : `of ${megabytes(limit)}`}
      </span>
    </div>
  );
}
