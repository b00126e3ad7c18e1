import type { ResultColumn } from "../db/database.js";
import type { SqlValue } from "../db/table.js";
import { type Column, ColumnBuilder } from "../plot/column.js";
import { Frame } from "../plot/frame.js";
import { mentions, parseSpec } from "../plot/raw.js";
import { columnsDrawn, listOf, type PlotSettings } from "../plot/settings.js";
import type { ItemContext } from "../processor/item-context.js";
import { headingOf } from "./passed-on.js";

export type ColumnTest = (name: string) => boolean;

/** The columns of the source that these settings need, those behind aggregates such as `mass_mean` included. */
export function columnsNeeded(settings: PlotSettings): ColumnTest {
  const { vega_lite, split_by, grouping_columns, slicing_dict = {}, aggregation_functions } = settings;
  const named = [
    ...columnsDrawn(settings),
    ...listOf(split_by),
    ...listOf(grouping_columns),
    ...Object.keys(slicing_dict),
  ];
  const isMentioned = vega_lite ? mentions(parseSpec(vega_lite)) : () => false;
  const suffixes = ["", ...listOf(aggregation_functions).map((name) => `_${name}`)];
  return (name) => suffixes.some((suffix) => named.includes(name + suffix) || isMentioned(name + suffix));
}

/** Streams a SELECT into a frame, keeping only the wanted columns. */
export async function selectFrame(context: ItemContext, sql: string, isWanted: ColumnTest): Promise<Frame> {
  let wanted: { at: number; builder: ColumnBuilder }[] | undefined;
  const wantedOf = (columns: readonly ResultColumn[]): NonNullable<typeof wanted> =>
    columns.flatMap(({ name }, at) => (isWanted(name) ? [{ at, builder: new ColumnBuilder() }] : []));
  let length = 0;
  const result = await context.select(sql, (rows: SqlValue[][], columns) => {
    wanted ??= wantedOf(columns);
    for (const { at, builder } of wanted) for (const row of rows) builder.add(row[at]);
    length += rows.length;
  });

  const shapes = await context.columnsRead();
  const columns = new Map<string, Column>();
  for (const { at, builder } of wanted ?? wantedOf(result)) {
    const found = result[at] as ResultColumn;
    const { name } = found;
    const column = builder.finish({ name, ...headingOf(found, shapes) });
    const first = columns.get(name);
    columns.set(name, first ? { ...first, ambiguous: first.ambiguous || !isSame(first, column) } : column);
  }
  return new Frame(
    [...columns.values()],
    length,
    result.map(({ name }) => name),
  );
}

/** A join repeats the columns that it joins on. */
function isSame(a: Column, b: Column): boolean {
  return (
    a.type === b.type &&
    a.levels.every((level, at) => level === b.levels[at]) &&
    a.values.every((value, at) => Object.is(value, b.values[at]))
  );
}
