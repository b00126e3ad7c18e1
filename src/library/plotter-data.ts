import type { ResultColumn } from "../db/database.js";
import type { LookUp } from "../db/look-up/look-up.js";
import { type Column, ColumnBuilder } from "../plot/column.js";
import { mayNeedFileLines } from "../plot/file-lines.js";
import { Frame } from "../plot/frame.js";
import type { RawRow } from "../plot/large/cells.js";
import { mentions, parseSpec } from "../plot/raw.js";
import { columnsDrawn, drawnKeys, listOf, type PlotSettings } from "../plot/settings.js";
import type { ItemContext } from "../processor/item-context.js";
import { headingOf } from "./passed-on.js";

export type ColumnTest = (name: string) => boolean;

/** The columns of the source that these settings need, those behind aggregates such as `mass_mean` included. */
export function columnsNeeded(settings: PlotSettings, others: readonly string[] = []): ColumnTest {
  const { vega_lite, split_by, grouping_columns, slicing_dict = {}, aggregation_functions } = settings;
  const named = [
    ...columnsDrawn(settings),
    ...listOf(split_by),
    ...listOf(grouping_columns),
    ...Object.keys(slicing_dict),
    ...others,
  ];
  const isMentioned = vega_lite ? mentions(parseSpec(vega_lite)) : () => false;
  const suffixes = ["", ...listOf(aggregation_functions).map((name) => `_${name}`)];
  return (name) => suffixes.some((suffix) => named.includes(name + suffix) || isMentioned(name + suffix));
}

/** The columns that these settings take from the source, or from the rows that its rows refer to. */
export function columnsToLookUp(settings: PlotSettings): LookUp {
  const { vega_lite, split_by, grouping_columns, slicing_dict = {}, aggregation_functions } = settings;
  const functions = listOf(aggregation_functions);
  // After grouping, `mass_mean` is drawn and `mass` is read.
  const behind = (name: string): string[] => {
    const [, column, suffix] = /^(.+)_([a-z]+)$/.exec(name) ?? [];
    const isAggregate = functions.some((one) => one === suffix) && !listOf(grouping_columns).includes(name);
    return isAggregate ? [column as string] : [];
  };
  const sourceOf = (names: string | readonly string[] | undefined): string[] =>
    grouping_columns ? listOf(names).flatMap(behind) : listOf(names);
  const words = vega_lite ? (JSON.stringify(vega_lite).match(/[\p{L}\p{N}_]+/gu) ?? []) : [];
  return {
    columns: {
      ...Object.fromEntries(drawnKeys.map((key) => [key, sourceOf(settings[key])])),
      split_by: sourceOf(split_by),
      grouping_columns,
      slicing_dict: Object.keys(slicing_dict),
    },
    optional: sourceOf([...new Set(words)]),
    file: mayNeedFileLines(settings) ? "key" : undefined,
  };
}

/** The places of the wanted columns in a result. */
export const placesOf = (columns: readonly ResultColumn[], isWanted: ColumnTest): number[] =>
  columns.flatMap(({ name }, at) => (isWanted(name) ? at : []));

/** Gathers rows into a frame. */
export class FrameBuilder {
  readonly #builders: readonly ColumnBuilder[];
  #length = 0;

  /** `places` are those of the frame's columns in the result. */
  constructor(readonly places: readonly number[]) {
    this.#builders = places.map(() => new ColumnBuilder());
  }

  /** `inRow` says where these rows hold the frame's columns, if not where the result does. */
  add(rows: readonly RawRow[], inRow = this.places): void {
    for (const [at, builder] of this.#builders.entries()) {
      const place = inRow[at] as number;
      for (const row of rows) builder.add(row[place]);
    }
    this.#length += rows.length;
  }

  async finish(context: ItemContext, result: readonly ResultColumn[]): Promise<Frame> {
    const shapes = await context.columnsRead();
    const columns = new Map<string, Column>();
    for (const [at, builder] of this.#builders.entries()) {
      const found = result[this.places[at] as number] as ResultColumn;
      const { name } = found;
      const column = builder.finish({ name, ...headingOf(found, shapes) });
      const first = columns.get(name);
      columns.set(name, first ? { ...first, ambiguous: first.ambiguous || !isSame(first, column) } : column);
    }
    return new Frame(
      [...columns.values()],
      this.#length,
      result.map(({ name }) => name),
    );
  }
}

/** Streams a SELECT into a frame, keeping only the wanted columns. */
export async function selectFrame(context: ItemContext, sql: string, isWanted: ColumnTest): Promise<Frame> {
  let builder: FrameBuilder | undefined;
  const result = await context.select(sql, (rows, columns) => {
    builder ??= new FrameBuilder(placesOf(columns, isWanted));
    builder.add(rows);
  });
  return (builder ?? new FrameBuilder(placesOf(result, isWanted))).finish(context, result);
}

/** A join repeats the columns that it joins on. */
function isSame(a: Column, b: Column): boolean {
  return (
    a.type === b.type &&
    a.levels.every((level, at) => level === b.levels[at]) &&
    a.values.every((value, at) => Object.is(value, b.values[at]))
  );
}
