import type { ComponentChildren } from "preact";
import type { Outcome, Status } from "../../protocol.js";
import type { Route } from "../route.js";
import type { Theme } from "../theme.js";
import { Icon, type IconName } from "./icons.js";

export interface ScreenProps {
  route: Route;
  status: Status;
  theme: Theme;
  /** Whether a bot is running and the inspector answers, so that more may come. */
  isLive: boolean;
}

interface Parent {
  children?: ComponentChildren;
}

export type Tone = "good" | "warn" | "bad" | "busy" | "plain";

export const OUTCOME_TONES: Record<Outcome, Tone> = {
  running: "busy",
  handled: "good",
  halted: "plain",
  unhandled: "plain",
  error: "bad",
  timeout: "bad",
  interrupted: "bad",
};

/** The top of a screen. Its children are the screen's actions. */
export function Heading({
  title,
  about,
  children,
}: Parent & { title: ComponentChildren; about: ComponentChildren }) {
  return (
    <div class="heading">
      <div>
        <h1>{title}</h1>
        <p>{about}</p>
      </div>
      {children}
    </div>
  );
}

export function Card({ title, action, children }: Parent & { title: string; action?: ComponentChildren }) {
  return (
    <section class="card">
      <div class="card-head">
        <h2>{title}</h2>
        {action}
      </div>
      {children}
    </section>
  );
}

export function Badge({ tone, children }: Parent & { tone: Tone }) {
  return (
    <span class={`badge ${tone}`}>
      <span class="dot" />
      {children}
    </span>
  );
}

export function Notice({ tone, role, children }: Parent & { tone: Tone; role?: "alert" }) {
  return (
    <p class={`notice ${tone}`} role={role}>
      <Icon name={tone === "warn" || tone === "bad" ? "warning" : "info"} />
      <span>{children}</span>
    </p>
  );
}

export type Fact = readonly [label: string, value: ComponentChildren, remark?: ComponentChildren];

/** The few figures that sum a screen up. */
export function Figures({ facts }: { facts: readonly Fact[] }) {
  return (
    <dl class="card facts">
      {facts.map(([label, value, remark]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>
            {value}
            {remark && <small class="fact-remark">{remark}</small>}
          </dd>
        </div>
      ))}
    </dl>
  );
}

/** One line of a card's list, which is a link as a whole if it has somewhere to lead. */
export function Line({
  href,
  aside,
  remark,
  children,
}: Parent & { href?: string | undefined; aside?: ComponentChildren; remark?: ComponentChildren }) {
  const Tag = href === undefined ? "div" : "a";
  return (
    <li>
      <Tag class="line" href={href}>
        <span class="lead">{children}</span>
        <span class="end">{aside}</span>
        {remark && <span class="remark">{remark}</span>}
      </Tag>
    </li>
  );
}

/** Says why there is nothing to show, and what would change that. */
export function Empty({ icon, title, children }: Parent & { icon: IconName; title: string }) {
  return (
    <div class="empty">
      <span class="emblem">
        <Icon name={icon} />
      </span>
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}

interface ChoiceProps<Value> {
  label: string;
  options: readonly (readonly [value: Value, text: string])[];
  value: Value;
  onChange(value: Value): void;
}

export function Segments<Value extends string>({ label, options, value, onChange }: ChoiceProps<Value>) {
  return (
    <fieldset class="segments" aria-label={label}>
      {options.map(([option, text]) => (
        <button key={option} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}

/** Text that is wider or longer than its place. A keyboard must be able to scroll it. */
export function Source({ children }: Parent) {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls
    <pre class="source" tabIndex={0}>
      {children}
    </pre>
  );
}
