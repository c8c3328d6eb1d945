/** Strokes on a grid of 20. */
const PATHS = {
  overview: "M2.5 10.5h3l2.5-6.5 4 12 2.5-5.5h3",
  updates: "M5 3.5h10a2 2 0 0 1 2 2v6a2 2 0 0 1-2 2H9l-3.5 3v-3H5a2 2 0 0 1-2-2v-6a2 2 0 0 1 2-2z",
  handlers: "M6.5 6l-4 4 4 4M13.5 6l4 4-4 4M11.3 4.5l-2.6 11",
  calls: "M17 3L2.5 8.5l6 3 3 6zM17 3l-8.5 8.5",
  error: "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15zM10 6.5v4M10 13.5v.01",
  info: "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15zM10 9.5v4M10 6.5v.01",
  warning:
    "M8.7 3.7L2.4 14.7a1.5 1.5 0 0 0 1.3 2.2h12.6a1.5 1.5 0 0 0 1.3-2.2L11.3 3.7a1.5 1.5 0 0 0-2.6 0zM10 8v3M10 14v.01",
  releases:
    "M3 4.5A1.5 1.5 0 0 1 4.5 3h5l7.2 7.2a1.5 1.5 0 0 1 0 2.1l-4.4 4.4a1.5 1.5 0 0 1-2.1 0L3 9.5zM7 7v.01",
  users: "M10 3a3.3 3.3 0 1 0 0 6.6A3.3 3.3 0 0 0 10 3zM3.8 17c.6-2.9 3-4.4 6.2-4.4s5.6 1.5 6.2 4.4",
  check: "M4 10.5l4 4 8-9",
  search: "M9 3.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zM13 13l4 4",
  filter: "M3 5.5h14M5.5 10h9M8.5 14.5h3",
  pause: "M7 4.5v11M13 4.5v11",
  play: "M6 4l10 6-10 6z",
  copy: "M8.5 7h7A1.5 1.5 0 0 1 17 8.5v7a1.5 1.5 0 0 1-1.5 1.5h-7A1.5 1.5 0 0 1 7 15.5v-7A1.5 1.5 0 0 1 8.5 7zM3 12.5v-8A1.5 1.5 0 0 1 4.5 3h8",
  back: "M12 5l-5 5 5 5",
  down: "M10 4.5v11M5.5 11l4.5 4.5 4.5-4.5",
  close: "M5.5 5.5l9 9M14.5 5.5l-9 9",
  lock: "M5.5 9h9a1 1 0 0 1 1 1v6a1 1 0 0 1-1 1h-9a1 1 0 0 1-1-1v-6a1 1 0 0 1 1-1zM7 9V6a3 3 0 0 1 6 0v3",
  dark: "M16.5 12A7 7 0 0 1 8 3.5 7 7 0 1 0 16.5 12z",
  light:
    "M10 7a3 3 0 1 0 0 6 3 3 0 0 0 0-6zM10 2.5v1.5M10 16v1.5M2.5 10H4M16 10h1.5M4.7 4.7l1 1M14.3 14.3l1 1M4.7 15.3l1-1M14.3 5.7l1-1",
};

export type IconName = keyof typeof PATHS;

/** Give it a `label` where no text stands beside it. */
export function Icon({ name, label }: { name: IconName; label?: string }) {
  return (
    <>
      <svg class="icon" viewBox="0 0 20 20" aria-hidden="true">
        <path d={PATHS[name]} />
      </svg>
      {label && <span class="unseen">{label}</span>}
    </>
  );
}

export function Logo() {
  return (
    <svg class="logo" viewBox="0 0 28 28" aria-hidden="true">
      <rect width="28" height="28" rx="8" />
      <path d="M7.5 9h8M10.5 14h10M14.5 19h3" />
    </svg>
  );
}
