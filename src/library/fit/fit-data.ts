import type { ResultColumn } from "../../db/database.js";
import type { SqlValue } from "../../db/table.js";
import type { Points } from "../../fit/model.js";
import { type Column, type ColumnHeading, requireNumbers, textOf, valueIn } from "../../plot/column.js";
import { pick } from "../../plot/frame.js";
import { extentOf } from "../../plot/statistics.js";
import type { ColumnShape } from "../../processor/declaration.js";
import type { ItemContext } from "../../processor/item-context.js";
import { canonical } from "../../util/checksum.js";
import { UserError } from "../../util/errors.js";
import { headingOf } from "../passed-on.js";
import { selectAllOf } from "../plotter-base.js";
import { FrameBuilder, placesOf } from "../plotter-data.js";

export interface FitColumns {
  readonly table_name?: string | undefined;
  readonly x: string;
  readonly y: string;
  readonly y_error?: string | undefined;
  readonly by: readonly string[];
  readonly range?: readonly (number | string | Date)[] | undefined;
}

/** The rows of one fit. */
export interface Group {
  /** Its values in the `by` columns, as the database has them. */
  readonly key: readonly SqlValue[];
  /** Times are in seconds after `since`. */
  readonly points: Points;
  /** If x holds times: the first one, in milliseconds since 1970. */
  readonly since: number | undefined;
}

/** All that an item's fits depend on. The order in which the rows came leaves no trace in it. */
export interface FitData {
  readonly x: ColumnHeading;
  readonly y: ColumnHeading;
  /** The times in x name their zone. */
  readonly isZoned: boolean;
  readonly by: readonly ColumnShape[];
  readonly groups: readonly Group[];
  /** Says how many rows lack a value. */
  readonly remark: string | undefined;
}

/** Undefined if there are no rows at all. */
export async function readFitData(context: ItemContext, wanted: FitColumns): Promise<FitData | undefined> {
  const { sql: whole, mistakes } = await context.lookUp();
  const names = [...new Set([wanted.x, wanted.y, wanted.y_error ?? [], wanted.by].flat())];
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
    const xAt = placeOf(wanted.x);
    isZoned ||= rows.some((row) => typeof row[xAt] === "string" && /(Z|[+-]\d\d:\d\d)$/.test(row[xAt]));
  });
  const frame = await builder?.finish(context, result);
  if (!frame?.length) return undefined;

  const x = requireNumbers(frame.column(wanted.x), "`x`");
  const y = numbersIn(frame.column(wanted.y), "`y`");
  const errors = wanted.y_error === undefined ? undefined : numbersIn(frame.column(wanted.y_error), "`y_error`");
  if (errors?.unit && y.unit && errors.unit !== y.unit)
    throw new UserError(`\`y\` is in ${y.unit}, but \`y_error\` is in ${errors.unit}. Convert it in \`sql\`.`);
  const [low, high] = rangeOf(x, wanted.range);
  let lacking = 0;
  const isUsed = (row: number): boolean => {
    const place = x.values[row] as number;
    if (place < low || place > high) return false;
    const isWhole = !Number.isNaN(place + (y.values[row] as number) + (errors?.values[row] ?? 0));
    if (!isWhole) lacking++;
    return isWhole;
  };
  const groups = grouper.sorted().flatMap(({ key, rows }) => {
    const used = rows.filter(isUsed);
    return used.length > 0 ? { key, ...pointsOf(used, x, y, errors) } : [];
  });
  const needed = [x, y, errors].flatMap((column) => column?.name ?? []).join(" or ");
  if (groups.length === 0) {
    if (lacking > 0) throw new UserError(`There is nothing to fit: every row lacks ${needed}.`);
    const [first, last] = extentOf([x.values]).map((end) => textOf(x, end));
    throw new UserError(`No row is within \`range\`: ${x.name} runs from ${first} to ${last}.`);
  }
  const stored = await context.columnsRead();
  const by = wanted.by.map((name): ColumnShape => {
    const found = result.find((column) => column.name === name) as ResultColumn;
    const type =
      frame.column(name).type === "time"
        ? "datetime"
        : found.kind === "text"
          ? "text"
          : found.kind === "real"
            ? "real"
            : undefined;
    return { name, type, ...headingOf(found, stored) };
  });
  const remark = lacking > 0 ? `${lacking} of ${frame.length} rows are not fitted: they lack ${needed}.` : undefined;
  return { x: headingIn(x), y: headingIn(y), isZoned, by, groups, remark };
}

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

const headingIn = ({ name, label, unit }: Column): ColumnHeading => ({ name, label, unit });

function numbersIn(column: Column, purpose: string): Column {
  if (column.type === "time") throw new UserError(`${purpose} needs numbers, but "${column.name}" holds times.`);
  return requireNumbers(column, purpose);
}

function rangeOf(x: Column, range: FitColumns["range"]): [low: number, high: number] {
  const [low = -Infinity, high = Infinity] = (range ?? []).map((given) => {
    const value = given === "auto" ? undefined : valueIn(x, given);
    if (value !== undefined || given === "auto") return value;
    const expected = x.type === "time" ? "times" : "numbers";
    throw new UserError(`"${x.name}" holds ${expected}, so the ends of \`range\` must be ${expected} or "auto".`);
  });
  return low <= high ? [low, high] : [high, low];
}

function pointsOf(rows: number[], x: Column, y: Column, errors: Column | undefined): Omit<Group, "key"> {
  const [xs, ys, sizes] = [x.values, y.values, errors?.values ?? y.values];
  rows.sort(
    (a, b) =>
      (xs[a] as number) - (xs[b] as number) ||
      (ys[a] as number) - (ys[b] as number) ||
      (sizes[a] as number) - (sizes[b] as number),
  );
  const bad = errors && rows.find((row) => (sizes[row] as number) <= 0);
  if (bad !== undefined) {
    throw new UserError({
      message: `\`y_error\` must be above zero, but it is ${sizes[bad]} where ${x.name} is ${textOf(x, xs[bad] as number)}.`,
      hint: "Leave such rows out in `sql`, or give them an error there.",
    });
  }
  const places = pick(xs, rows);
  const since = x.type === "time" ? places[0] : undefined;
  const points = {
    x: since === undefined ? places : places.map((time) => (time - since) / 1000),
    y: pick(ys, rows),
    weights: errors ? pick(sizes, rows).map((error) => 1 / error) : new Float64Array(rows.length).fill(1),
  };
  return { points, since };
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
