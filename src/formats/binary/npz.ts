import type { ByteSource } from "../byte-source.js";
import type { Cell } from "../records.js";
import type { DataFile, Tables } from "../table/format.js";
import type { PreambleEntry } from "../table/table-body.js";
import { openZip } from "../zip.js";
import { NpyArray } from "./npy.js";
import { groupedBy, seriesTable } from "./series.js";

function* skipping(member: ByteSource, start: number): Generator<Buffer> {
  let left = start;
  for (const chunk of member.chunks()) {
    if (left < chunk.length) yield chunk.subarray(Math.max(0, left));
    left -= chunk.length;
  }
}

/** In NumPy's archives, the lists of one length are the columns of a table, and single values are its preamble. */
export function open(file: DataFile): Tables {
  const members = [...openZip(file)].filter(([name]) => name.endsWith(".npy"));
  const all = members.map(
    ([name, member]) => new NpyArray(name.slice(0, -4), member.size, (start) => skipping(member, start)),
  );
  const arrays = all.filter(({ isPickled }) => !isPickled);
  const preamble = arrays.filter(({ shape }) => shape.length === 0).flatMap(entriesOf);
  const lists = groupedBy(
    arrays.filter(({ isColumn }) => isColumn),
    ({ shape }) => shape[0],
  );
  const tables = [
    ...lists.map((same) =>
      seriesTable(
        same[0].name,
        same[0].shape[0] ?? 0,
        same.map((array) => array.series()),
        () => preamble,
      ),
    ),
    ...arrays
      .filter(({ shape, isColumn }) => shape.length > 0 && !isColumn)
      .map((array) => array.table(array.name, preamble)),
  ];
  const notes = all
    .filter(({ isPickled }) => isPickled)
    .map(({ name }) => `"${name}" holds Python objects and is left out.`);
  return { list: () => tables.map((table) => ({ ...table, notes })) };
}

function entriesOf(array: NpyArray): PreambleEntry[] {
  const series = array.series();
  const cells: Cell[] = [];
  series.open()(cells);
  return series.columns.map(({ header }, at) => ({ key: header, value: cells[at]?.toString() ?? null }));
}
