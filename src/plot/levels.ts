import { UserError } from "../util/errors.js";
import { type Column, textOf, valueIn } from "./column.js";

/** The distinct values of a column, in the order in which they are shown. */
export interface Levels {
  readonly values: readonly number[];
  readonly labels: readonly string[];
  placeOf(value: number): number;
}

/** Ascending, with a missing value last; undefined as soon as there are more than `most`. */
export function distinctValues(values: Float64Array, most: number): number[] | undefined {
  const seen = new Set<number>();
  for (const value of values) if (seen.add(value).size > most) return undefined;
  return [...Float64Array.from(seen).sort()];
}

export function levelsOf(column: Column, first: readonly unknown[] | undefined, most: number, what: string): Levels {
  const found = distinctValues(column.values, most);
  if (!found) {
    throw new UserError({
      message: `The column "${column.name}" has more than ${most} different values, too many ${what}.`,
      hint: "Round or group them in the query.",
    });
  }
  const leading = (first ?? [])
    .map((given) => valueIn(column, given) as number)
    .filter((value) => found.includes(value));
  const values = [...new Set([...leading, ...found])];
  const places = new Map(values.map((value, place) => [value, place]));
  return {
    values,
    labels: values.map((value) => textOf(column, value)),
    placeOf: (value) => places.get(value) as number,
  };
}
