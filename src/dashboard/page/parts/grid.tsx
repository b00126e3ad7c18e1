// The pieces of a table that is sorted and filtered through the address.

import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Cell, ColumnView } from "../../protocol.js";
import { type Choices, choose, type ViewProps } from "../core/address.js";
import { rounded } from "../core/words.js";
import { RunLink } from "./run-link.js";
import { TextChoice } from "./text-choice.js";

export const filterHelp =
  "Numbers: 25, >3, !=0, 1..5 or 0, 25. Text: a part of it, or =all of it. = alone finds empty cells.";

export const titleOf = ({ name, label, unit }: ColumnView): string => `${label ?? name}${unit ? ` (${unit})` : ""}`;

export const filtersOf = (query: URLSearchParams): Record<string, string> =>
  Object.fromEntries([...query].filter(([name]) => name.startsWith("filter.")));

/** The choices that take away all filters. */
export const noFilters = (query: URLSearchParams): Choices =>
  Object.fromEntries(["offset", ...Object.keys(filtersOf(query))].map((name) => [name, undefined]));

/** The class of each column's cells. */
export const alignmentsOf = (rows: readonly (readonly Cell[])[]): (string | undefined)[] =>
  (rows[0] ?? []).map((_, at) => (rows.some((cells) => typeof cells[at] === "number") ? "number" : undefined));

interface ColumnProps extends ViewProps {
  readonly column: ColumnView;
  readonly class?: string | undefined;
}

export function SortHeading({ query, column, class: kind }: ColumnProps): VNode {
  const { name, group, label } = column;
  const order = query.get("sort") !== name ? undefined : query.has("descending") ? "descending" : "ascending";
  const sort = (): void =>
    choose({ sort: name, descending: order === "ascending" ? "" : undefined, offset: undefined });
  return (
    <th scope="col" aria-sort={order} class={kind}>
      {group && group !== label && <span class="group">{group}</span>}
      <button type="button" class="link" onClick={sort}>
        {`${titleOf(column)}${order ? (order === "ascending" ? " ↑" : " ↓") : ""}`}
      </button>
    </th>
  );
}

export const FilterCell = ({ query, column, class: kind }: ColumnProps): VNode => (
  <td class={kind}>
    <TextChoice
      query={query}
      name={`filter.${column.name}`}
      label={`Filter ${[column.group, column.label ?? column.name].filter(Boolean).join(" ")}`}
      placeholder="Filter"
      title={filterHelp}
    />
  </td>
);

interface ValueProps {
  readonly cell: Cell;
  readonly column?: ColumnView | undefined;
  readonly class?: string | undefined;
  /** Shows every digit. */
  readonly exact?: boolean;
}

export function ValueCell({ cell, column, class: kind, exact }: ValueProps): VNode {
  const text = typeof cell === "number" && !exact ? rounded(cell) : String(cell ?? "");
  return (
    <td class={kind} title={cell !== null && (text !== String(cell) || text.length > 40) ? String(cell) : undefined}>
      {column?.filesOf && typeof cell === "string" ? <RunLink source={column.filesOf} file={cell} /> : text}
    </td>
  );
}

/** The last value that was defined. A filter that is refused must not take its own field away. */
export function useLast<T>(value: T | undefined): T | undefined {
  const last = useRef(value);
  last.current = value ?? last.current;
  return last.current;
}

/** For a button that takes itself away, which would leave the keyboard with no place. */
export const focusRows = (): void => document.getElementById("rows")?.focus({ preventScroll: true });

interface GridProps {
  readonly busy: boolean;
  /** When it changes, the first row comes into sight. */
  readonly page: string;
  readonly children: ComponentChildren;
  /** Shown in place of rows. */
  readonly message: string | false | undefined;
}

export function Grid({ busy, page, message, children }: GridProps): VNode {
  const element = useRef<HTMLDivElement>(null);
  const first = useRef(true);
  first.current &&= busy;
  useLayoutEffect(() => void element.current?.scrollTo({ top: 0 }), [page]);
  return (
    <div id="rows" class="grid" ref={element} tabIndex={-1}>
      <table aria-busy={busy}>{children}</table>
      <p class="muted message" role="status">
        {message || (first.current && "Loading…")}
      </p>
    </div>
  );
}
