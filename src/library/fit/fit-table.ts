import type { SqlValue } from "../../db/table.js";
import type { FitResult } from "../../fit/fit-points.js";
import type { Dimension, Model } from "../../fit/model.js";
import { unitOf } from "../../fit/units.js";
import type { ColumnShape } from "../../processor/declaration.js";
import { NumberTally } from "../../processor/number-tally.js";
import type { FitData, Group } from "./fit-data.js";

export interface FittedGroup extends Group {
  readonly result: FitResult;
}

/** The columns that a fit may have besides its parameters. */
export const ownColumns = ["x0", "points", "rmse", "r_squared", "chi_squared", "reduced_chi_squared"];

interface TableColumn extends ColumnShape {
  of(fit: FittedGroup): SqlValue;
}

const holdsTimes = ({ groups }: FitData): boolean => groups[0]?.since !== undefined;

export const unitIn = (data: FitData, dimension: Dimension | undefined): string | undefined =>
  unitOf(dimension, holdsTimes(data) ? "s" : data.x.unit, data.y.unit);

/** A row for each fit: its group, each parameter with its error, and how good it is. */
export function tableOf(
  { table, model, isWeighted }: { table: string; model: Model; isWeighted: boolean },
  data: FitData,
  fits: readonly FittedGroup[],
): { columns: ColumnShape[]; rows: SqlValue[][] } {
  const real = (name: string, of: (result: FitResult) => number | undefined, unit?: string): TableColumn => ({
    name,
    type: "real",
    unit,
    of: ({ result }) => (Number.isFinite(of(result)) ? (of(result) as number) : null),
  });
  const columns = data.by.map((shape, at): TableColumn => {
    const tally = new NumberTally();
    for (const { key } of fits) tally.add(key[at]);
    const isNumber = fits.some(({ key }) => typeof key[at] === "number" || typeof key[at] === "bigint");
    const numbers = isNumber && tally.shape(shape.name, table, shape.type === "real" ? "real" : "integer");
    return { ...shape, ...numbers, of: ({ key }) => key[at] ?? null };
  });
  for (const [at, { name, dimension }] of model.parameters.entries()) {
    const unit = unitIn(data, dimension);
    columns.push(
      real(name, ({ estimates }) => estimates[at]?.value, unit),
      real(`${name}_error`, ({ estimates }) => estimates[at]?.error, unit),
    );
  }
  if (holdsTimes(data))
    columns.push({ name: "x0", type: "datetime", of: ({ since }) => timeText(since as number, data) });
  else if (model.hasOrigin) columns.push(real("x0", ({ origin }) => origin, data.x.unit));
  columns.push(
    { name: "points", type: "integer", of: ({ points }) => points.x.length },
    real("rmse", ({ rmse }) => rmse, data.y.unit),
    real("r_squared", ({ rSquared }) => rSquared),
  );
  if (isWeighted) {
    columns.push(
      real("chi_squared", ({ chiSquared }) => chiSquared),
      real("reduced_chi_squared", ({ reducedChiSquared }) => reducedChiSquared),
    );
  }
  return {
    columns: columns.map(({ of: _, ...shape }) => shape),
    rows: fits.map((fit) => columns.map((column) => column.of(fit))),
  };
}

export function timeText(milliseconds: number, { isZoned }: FitData): string {
  return new Date(milliseconds).toISOString().replace(/(\.000)?Z$/, isZoned ? "Z" : "");
}
