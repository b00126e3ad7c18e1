import { normalize } from "node:path";
import type { Row } from "../db/table.js";
import { columnOf, textOf } from "../plot/column.js";
import { Frame } from "../plot/frame.js";
import { lastStretch } from "../plot/last.js";
import { slice } from "../plot/reshape.js";
import { listOf, type PlotSettings } from "../plot/settings.js";
import type { ItemOutput, RowsUsed } from "../processor/rows-used.js";
import { volumeNameIn } from "../util/volumes.js";
import { fillPath, templateUses } from "./template.js";

type Choice = Pick<PlotSettings, "x" | "last" | "slicing_dict" | "split_by" | "output">;

/** No column of a query can have a NUL in its name. */
const place = "\0place";
/** Stands for a value that the item takes from another row, which is the same in all its outputs. */
const anyText = "\ue000";

/** Which rows a plot shows. */
export function rowsDrawn(settings: PlotSettings): RowsUsed {
  const { x, y, last, vega_lite, grouping_columns } = settings;
  // A specification may filter, and after a grouping `last` is about columns that the rows lack.
  if (vega_lite || (last && grouping_columns))
    return { ...rowsChosen({ ...settings, last: undefined }), isUpperBound: true };
  return { ...rowsChosen(settings), required: grouping_columns ? [] : [listOf(x), listOf(y)] };
}

/** The rows that are left by `slicing_dict` and `last`, and that `split_by` gives to an output. */
export function rowsChosen({ x, last, slicing_dict = {}, split_by, output }: Choice): RowsUsed {
  const keys = listOf(split_by);
  const deciding = [...new Set([...keys, ...Object.keys(slicing_dict)])];
  const greatest = last ? x : undefined;
  const names = [...new Set([...deciding, ...listOf(greatest)])];
  if (names.length === 0) return {};

  const unknown = templateUses(listOf(output)).columns.map((name) => [name, anyText]);
  const pick = (rows: readonly Row[], wanted: ItemOutput | undefined): number[] | undefined => {
    const columns = names.map((name) =>
      columnOf(
        { name },
        rows.map((row) => row[name]),
      ),
    );
    const places = columnOf({ name: place }, [...rows.keys()]);
    const data = slice(new Frame([...columns, places], rows.length), slicing_dict);
    const groups = data.groups(keys).filter(([first = 0]) => {
      if (!wanted || keys.length === 0) return true;
      const values = keys.map((name) => [name, textOf(data.column(name), data.column(name).values[first] as number)]);
      const item = {
        row: { ...Object.fromEntries(unknown), ...wanted.row, ...Object.fromEntries(values) },
        file: wanted.file,
      };
      return listOf(output).some((template) => isPathOf(fillPath(template, item), wanted.path));
    });
    if (groups.length === 0) return undefined;
    return groups.flatMap((group) => {
      const own = data.take(group);
      return [...(last && x ? lastStretch(own, x, last) : own).column(place).values];
    });
  };
  return { deciding, greatest, pick };
}

/** The folder that an output starts at is the same for all, so the end of the path tells them apart. */
function isPathOf(output: string, path: string): boolean {
  const volume = volumeNameIn(output);
  const end = normalize(volume === undefined ? output : output.slice(volume.length + 1)).replace(
    /^(\.\.[/\\]|[/\\])+/,
    "",
  );
  const literals = end.split(anyText).map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`(^|[/\\\\])${literals.join("[^/]*")}$`).test(path);
}
