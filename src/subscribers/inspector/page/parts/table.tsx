import type { ComponentChildren } from "preact";
import type { Counted, Status, Times } from "../../protocol.js";
import { count, duration, NONE, percent } from "../format.js";
import { type Params, type Route, setParams } from "../route.js";
import { Icon } from "./icons.js";

export interface Column<Row> {
  /** Its name in the URL. */
  id: string;
  title: string;
  sortBy(row: Row): string | number;
  cell(row: Row): ComponentChildren;
  isText?: boolean;
  /** Where the table is narrow, it stands in the first cell. */
  isMinor?: boolean;
  /** A minor one that a phone does without. */
  isSpare?: boolean;
}

interface TableProps<Row> {
  label: string;
  rows: Row[];
  columns: Column<Row>[];
  keyOf(row: Row): string;
  route: Route;
  /** A column's id, with `-` before it for the largest first. */
  usualSort: string;
}

export function Table<Row>({ label, rows, columns, keyOf, route, usualSort }: TableProps<Row>) {
  const columnOf = (sort: string | undefined) => columns.find(({ id }) => id === sort?.replace(/^-/, ""));
  const sort = columnOf(route.params.sort) ? (route.params.sort as string) : usualSort;
  const sorted = columnOf(sort);
  const descends = sort.startsWith("-");
  const compare = (a: Row, b: Row): number => {
    const [x = 0, y = 0] = [sorted?.sortBy(a), sorted?.sortBy(b)];
    return (typeof x === "string" ? x.localeCompare(String(y)) : x - Number(y)) * (descends ? -1 : 1);
  };
  const sortBy = (column: Column<Row>): void => {
    const willDescend = column === sorted ? !descends : !column.isText;
    setParams({ sort: `${willDescend ? "-" : ""}${column.id}` });
  };
  const classOf = ({ isText, isMinor }: Column<Row>): string =>
    `${isText ? "text" : "number"} ${isMinor ? "minor" : ""}`;
  const folded = columns.filter(({ isMinor }) => isMinor);

  return (
    <div class="card table">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th
                key={column.id}
                scope="col"
                class={classOf(column)}
                aria-sort={column === sorted ? (descends ? "descending" : "ascending") : undefined}
              >
                <button type="button" onClick={() => sortBy(column)}>
                  {column.title}
                  <Icon name="down" />
                </button>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.toSorted(compare).map((row) => (
            <tr key={keyOf(row)} onClick={followRow}>
              {columns.map((column) => (
                <td
                  key={column.id}
                  class={classOf(column)}
                  data-title={column === columns[0] ? undefined : column.title}
                >
                  {column.cell(row)}
                  {column === columns[0] && (
                    <span class="folded">
                      {folded.map(({ id, title, cell, isSpare }) => (
                        <span key={id} class={isSpare ? "spare" : undefined}>
                          <span class="muted">{title}</span> {cell(row)}
                        </span>
                      ))}
                    </span>
                  )}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** A click anywhere in a row follows its `row-link`, unless the click was for something else or selected text. */
function followRow(event: MouseEvent & { currentTarget: HTMLElement }): void {
  const link = event.currentTarget.querySelector<HTMLElement>(".row-link");
  const control = (event.target as Element).closest("a, button, details");
  const hasSelected = event.detail > 0 && getSelection()?.isCollapsed === false;
  if (hasSelected && control === link) event.preventDefault();
  else if (!hasSelected && !control) link?.click();
}

/** The link to those of a row's updates that pass `filter`, if it has any. */
export type LinkOf<Row> = (row: Row, filter: Params) => string | undefined;

/** A figure, and the way to what it counts. */
export function Figure({
  to,
  look = "",
  children,
}: {
  to: string | undefined;
  look?: string;
  children: ComponentChildren;
}) {
  return to ? (
    <a class={`figure-link ${look}`} href={to}>
      {children}
    </a>
  ) : (
    <span class={look}>{children}</span>
  );
}

/** One bot needs no column. */
export function botColumn<Row extends Counted>(status: Status): Column<Row>[] {
  if (status.bots.length < 2) return [];
  const cell = (row: Row) => (
    <span class="bot-name" title={row.bot}>
      {row.bot}
    </span>
  );
  return [{ id: "bot", title: "Bot", isText: true, isMinor: true, sortBy: (row) => row.bot, cell }];
}

export function countColumn<Row extends Counted>(title: string): Column<Row> {
  return { id: "count", title, sortBy: (row) => row.count, cell: (row) => count(row.count) };
}

export function failuresColumn<Row extends Counted & { failures: number }>(
  linkOf?: LinkOf<Row>,
): Column<Row> {
  const cell = (row: Row) =>
    row.failures === 0 ? (
      <span class="muted">{NONE}</span>
    ) : (
      <>
        <span class="share">{percent(row.failures, Math.max(row.count, row.failures))}</span>
        <Figure to={linkOf?.(row, { failed: 1 })} look="ink bad">
          {count(row.failures)}
          <span class="unseen"> failed</span>
        </Figure>
      </>
    );
  return { id: "failures", title: "Failed", sortBy: (row) => row.failures, cell };
}

export function timeColumns<Row extends Times>(linkOf?: LinkOf<Row>): Column<Row>[] {
  const titles = { p50: "Median", p95: "p95", max: "Longest", total: "Total" };
  return (["p50", "p95", "max", "total"] as const).map((id) => ({
    id,
    title: titles[id],
    isMinor: id !== "p95",
    isSpare: true,
    sortBy: (row) => row[id] ?? -1,
    cell: (row) => <Figure to={linkOf?.(row, { order: "duration" })}>{duration(row[id])}</Figure>,
  }));
}
