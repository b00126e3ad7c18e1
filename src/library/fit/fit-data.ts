import type { SqlValue } from "../../db/table.js";
import type { Points } from "../../fit/model.js";
import { type Column, type ColumnHeading, requireNumbers, textOf, valueIn } from "../../plot/column.js";
import { pick } from "../../plot/frame.js";
import { extentOf } from "../../plot/statistics.js";
import type { ColumnShape } from "../../processor/declaration.js";
import { UserError } from "../../util/errors.js";
import type { FitColumns, FitRows } from "./fit-rows.js";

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

export function fitDataOf({ frame, by, isZoned, grouper }: FitRows, wanted: FitColumns): FitData {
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
  const remark = lacking > 0 ? `${lacking} of ${frame.length} rows are not fitted: they lack ${needed}.` : undefined;
  return { x: headingIn(x), y: headingIn(y), isZoned, by, groups, remark };
}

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
