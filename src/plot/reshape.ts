import { UserError } from "../util/errors.js";
import { type Column, nameOf, requireNumbers, titleOf, valueIn } from "./column.js";
import { Frame, pick } from "./frame.js";
import { listOf, type PlotSettings } from "./settings.js";
import { type Aggregation, aggregations } from "./statistics.js";

/** Keeps the rows that have the given value, or one of the given values, in every listed column. */
export function slice(data: Frame, wanted: Readonly<Record<string, unknown>>): Frame {
  const tests = Object.entries(wanted).map(([name, given]) => {
    const column = data.column(name);
    return { values: column.values, allowed: new Set(listOf(given).map((one) => valueIn(column, one))) };
  });
  return tests.length === 0 ? data : data.where((at) => tests.every(({ values, allowed }) => allowed.has(values[at])));
}

/** A row per group: its keys, `<column>_<function>` for each other column of numbers or times, and `count`. */
export function aggregate(data: Frame, keys: readonly string[], functions: readonly Aggregation[]): Frame {
  const groups = data.groups(keys);
  const firstRows = Uint32Array.from(groups, (rows) => rows[0] as number);
  const columns = [...data.select(keys).take(firstRows).columns];
  for (const column of data.columns) {
    if (keys.includes(column.name) || column.type === "text" || column.ambiguous) continue;
    const samples = groups.map((rows) => pick(column.values, rows).filter(Number.isFinite).sort());
    for (const name of functions) {
      columns.push({ ...reduced(column, name), values: Float64Array.from(samples, aggregations[name]) });
    }
  }
  columns.push({ name: "count", type: "number", levels: [], values: Float64Array.from(groups, (rows) => rows.length) });
  return new Frame(columns, groups.length);
}

/** The heading and type of a column once it is reduced. */
export function reduced(column: Column, how: Aggregation): Omit<Column, "values"> {
  const isTime = column.type === "time";
  const given = isTime ? "ms" : column.unit;
  const type = isTime && ["mean", "median", "min", "max"].includes(how) ? "time" : "number";
  const unit = how === "count" || type === "time" ? undefined : how === "var" && given ? `(${given})²` : given;
  return { name: `${column.name}_${how}`, label: `${nameOf(column)}, ${how}`, unit, type, levels: [] };
}

/** Turns several `y` columns into one, with a `hue` that says which each value came from. */
export function melt(
  data: Frame,
  settings: PlotSettings,
): { data: Frame; y: string | undefined; hue: string | undefined } {
  const names = listOf(settings.y);
  if (names.length < 2) return { data, y: names[0], hue: settings.hue };
  const melted = names.map((name) => requireNumbers(data.column(name), "A list of `y` columns"));
  const [first] = melted as [Column];
  if (melted.some(({ type }) => type !== first.type)) throw new UserError("The `y` columns mix numbers and times.");
  const length = data.length * names.length;
  const joined = (parts: readonly Float64Array[]): Float64Array => {
    const values = new Float64Array(length);
    for (const [at, part] of parts.entries()) values.set(part, at * data.length);
    return values;
  };
  const unit = melted.every((column) => column.unit === first.unit) ? first.unit : undefined;
  // No column of a query can have a NUL in its name.
  const [y, hue] = ["\0value", "\0variable"];
  const columns: Column[] = [
    ...data.columns.map((column) => ({ ...column, values: joined(names.map(() => column.values)) })),
    { name: y, label: "Value", unit, type: first.type, levels: [], values: joined(melted.map(({ values }) => values)) },
    {
      name: hue,
      label: " ",
      type: "text",
      levels: melted.map(unit ? nameOf : titleOf),
      values: joined(names.map((_, at) => new Float64Array(data.length).fill(at))),
    },
  ];
  return { data: new Frame(columns, length), y, hue };
}
