import type { ResultColumn } from "../../db/database.js";
import type { SqlValue } from "../../db/table.js";
import { rowIndexColumn } from "../../formats/table/columns.js";
import { ColumnBuilder } from "../../plot/column.js";
import { Frame } from "../../plot/frame.js";
import type { ColumnShape } from "../../processor/declaration.js";
import type { ItemContext } from "../../processor/item-context.js";
import { canonical } from "../../util/checksum.js";
import { UserError } from "../../util/errors.js";
import { headingOf } from "../passed-on.js";
import { selectAllOf } from "../plotter-base.js";
import { FrameBuilder, placesOf } from "../plotter-data.js";
import { type Reading, readItemFile } from "../table-reader.js";

export interface FitColumns {
  readonly table_name?: string | undefined;
  readonly x: string;
  readonly y: string;
  readonly y_error?: string | undefined;
  readonly by: readonly string[];
  readonly range?: readonly (number | string | Date)[] | undefined;
}

/** The wanted columns of all of an item's rows. */
export interface FitRows {
  readonly frame: Frame;
  readonly by: readonly ColumnShape[];
  /** The times in x name their zone. */
  readonly isZoned: boolean;
  readonly grouper: Grouper;
}

const namesOf = ({ x, y, y_error, by }: FitColumns): string[] => [...new Set([x, y, y_error ?? [], by].flat())];

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

const hasZone = (rows: readonly SqlValue[][], at: number): boolean =>
  rows.some((row) => typeof row[at] === "string" && /(Z|[+-]\d\d:\d\d)$/.test(row[at]));

/** The rows of the declared SQL; undefined if there are none. */
export async function selectFitRows(context: ItemContext, wanted: FitColumns): Promise<FitRows | undefined> {
  const { sql: whole, mistakes } = await context.lookUp();
  const names = namesOf(wanted);
  // Fetching takes longer than fitting, so a table gives only the columns that are needed.
  const hasAll = wanted.table_name && whole === selectAllOf(wanted.table_name) && mistakes.length === 0;
  const sql = hasAll ? whole.replace("*", () => names.map(quoted).join(", ")) : whole;
  let builder: FrameBuilder | undefined;
  const grouper = new Grouper();
  let isZoned = false;
  const result = await context.select(sql, (rows, columns) => {
    if (mistakes.length > 0 && rows.length > 0) throw new UserError(mistakes);
    const placeOf = (name: string): number => columns.findIndex((column) => column.name === name);
    builder ??= new FrameBuilder(placesOf(columns, (name) => names.includes(name)));
    builder.add(rows);
    grouper.add(rows, wanted.by.map(placeOf));
    isZoned ||= hasZone(rows, placeOf(wanted.x));
  });
  const frame = await builder?.finish(context, result);
  if (!frame?.length) return undefined;
  const stored = await context.columnsRead();
  const by = wanted.by.map((name): ColumnShape => {
    const found = result.find((column) => column.name === name) as ResultColumn;
    const type = found.kind === "text" || found.kind === "real" ? found.kind : undefined;
    return { name, type: frame.column(name).type === "time" ? "datetime" : type, ...headingOf(found, stored) };
  });
  return { frame, by, isZoned, grouper };
}

/** The rows of the item's own file, as `TableReader` would store them; undefined if there are none. */
export async function readFitRows(
  context: ItemContext,
  wanted: FitColumns,
  reading: Reading,
): Promise<FitRows | undefined> {
  const names = namesOf(wanted);
  const empty = (): { builders: ColumnBuilder[]; grouper: Grouper; isZoned: boolean; length: number } => ({
    builders: names.map(() => new ColumnBuilder()),
    grouper: new Grouper(),
    isZoned: false,
    length: 0,
  });
  let read = empty();
  const summary = await readItemFile(context, reading, undefined, ({ names: found, rows, startsOver }) => {
    if (startsOver) read = empty();
    for (const [at, builder] of read.builders.entries()) {
      const place = found.indexOf(names[at] as string);
      for (const row of rows) builder.add(row[place] ?? null);
    }
    read.grouper.add(
      rows,
      wanted.by.map((name) => found.indexOf(name)),
    );
    read.isZoned ||= hasZone(rows, found.indexOf(wanted.x));
    read.length += rows.length;
  });
  if (read.length === 0) return undefined;
  const shapes: ColumnShape[] = [{ name: rowIndexColumn, type: "integer" }, ...summary.columns];
  const columns = shapes.flatMap(
    ({ name, label, unit }) => read.builders[names.indexOf(name)]?.finish({ name, label, unit }) ?? [],
  );
  const frame = new Frame(
    columns,
    read.length,
    shapes.map(({ name }) => name),
  );
  const by = wanted.by.map((name): ColumnShape => {
    const { label, unit } = frame.column(name);
    return { name, label, unit, type: shapes.find((shape) => shape.name === name)?.type };
  });
  return { frame, by, isZoned: read.isZoned, grouper: read.grouper };
}

/** Sorts row numbers by the values of the `by` columns, which a frame would turn into numbers. */
class Grouper {
  readonly #groups = new Map<string, { key: SqlValue[]; rows: number[] }>();
  #last: { key: SqlValue[]; rows: number[] } | undefined;
  #count = 0;

  add(rows: readonly SqlValue[][], places: readonly number[]): void {
    for (const row of rows) {
      let group = this.#last;
      if (!group || (places.length > 0 && places.some((place, at) => row[place] !== group?.key[at]))) {
        const key = places.map((place) => row[place] ?? null);
        const name = canonical(key);
        group = this.#groups.get(name) ?? { key, rows: [] };
        this.#groups.set(name, group);
        this.#last = group;
      }
      group.rows.push(this.#count++);
    }
  }

  sorted(): { key: SqlValue[]; rows: number[] }[] {
    const rank = (value: SqlValue | undefined): number => (value === null ? 2 : typeof value === "string" ? 1 : 0);
    return [...this.#groups.values()].sort(({ key: a }, { key: b }) => {
      const at = a.findIndex((value, place) => value !== b[place]);
      return rank(a[at]) - rank(b[at]) || ((a[at] as number) < (b[at] as number) ? -1 : 1);
    });
  }
}
