import type { ComponentChildren } from "preact";
import type { Counted, Status, Times } from "../../protocol.js";
import { count, duration, NONE, percent } from "../format.js";
import { type Route, setParams } from "../route.js";
import { Icon } from "./icons.js";

export interface Column<Row> {
  /** Its name in the URL. */
  id: string;
  title: string;
  sortBy(row: Row): string | number;
  cell(row: Row): ComponentChildren;
  isText?: boolean;
  /** Left out where the screen is narrow. */
  isMinor?: boolean;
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
  // Where its column has no room, it stands above the name, which it tells from a namesake.
  const folded = columns.find(({ isText, isMinor }) => isText && isMinor);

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
            <tr key={keyOf(row)}>
              {columns.map((column) => (
                <td key={column.id} class={classOf(column)}>
                  {column === columns[0] && folded && <span class="folded">{folded.cell(row)}</span>}
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** One bot needs no column. */
export function botColumn<Row extends Counted>(status: Status): Column<Row>[] {
  if (status.bots.length < 2) return [];
  const cell = (row: Row) => <span class="muted">{row.bot}</span>;
  return [{ id: "bot", title: "Bot", isText: true, isMinor: true, sortBy: (row) => row.bot, cell }];
}

export function countColumn<Row extends Counted>(title: string): Column<Row> {
  return { id: "count", title, sortBy: (row) => row.count, cell: (row) => count(row.count) };
}

export function failuresColumn<Row extends Counted & { failures: number }>(): Column<Row> {
  const cell = (row: Row) =>
    row.failures === 0 ? (
      <span class="muted">{NONE}</span>
    ) : (
      <>
        <span class="share">{percent(row.failures, Math.max(row.count, row.failures))}</span>
        <span class="ink bad">{count(row.failures)}</span>
      </>
    );
  return { id: "failures", title: "Failed", sortBy: (row) => row.failures, cell };
}

export function timeColumns<Row extends Times>(): Column<Row>[] {
  const titles = { p50: "Median", p95: "p95", max: "Longest", total: "Total" };
  return (["p50", "p95", "max", "total"] as const).map((id) => ({
    id,
    title: titles[id],
    isMinor: id !== "p95",
    sortBy: (row) => row[id] ?? -1,
    cell: (row) => duration(row[id]),
  }));
}
