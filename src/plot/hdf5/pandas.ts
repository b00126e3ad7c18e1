// The two layouts in which pandas' `to_hdf` stores a data frame.
import type { Dataset, Group } from "h5wasm";
import { attributeOf, fieldOf, once, type StoredColumn, strided, valuesOf } from "./datasets.js";
import { unpickle } from "./pickle.js";

/** Undefined if pandas did not write this group. */
export function columnsOfPandas(group: Group): StoredColumn[] | undefined {
  const type = attributeOf(group, "pandas_type");
  return type === "frame" ? fixedColumns(group) : type === "frame_table" ? tableColumns(group) : undefined;
}

const ticksPerMillisecond: Record<string, number> = { ns: 1e6, us: 1e3, ms: 1, s: 1e-3 };

/** Times are whole numbers of a unit that the type names, and the least 64-bit number is a missing one. */
function* typed(cells: Iterable<unknown>, type: string | undefined): Iterable<unknown> {
  const [isTime, unit = "ns"] = /^datetime64(?:\[(\w+))?/.exec(type ?? "") ?? [];
  for (const cell of cells) {
    if (!isTime) yield cell;
    else yield Number(cell) < -9e18 ? null : new Date(Math.round(Number(cell) / (ticksPerMillisecond[unit] as number)));
  }
}

function fixedColumns(group: Group): StoredColumn[] {
  const index = group.get("axis1") as Dataset | null;
  if (!index) throw new Error("Its index has several levels. Store it after reset_index().");
  const [length = 0] = index.shape ?? [];
  const indexName = attributeOf(index, "name");
  const columns: StoredColumn[] = [
    {
      name: indexName && indexName !== "N." ? indexName : "index",
      length,
      cells: () => typed(strided(valuesOf(index), 0, 1), attributeOf(index, "kind")),
    },
  ];
  // An empty array is stored as one stand-in value, with its true shape beside it.
  if (index.attrs.shape) return columns.map((column) => ({ ...column, length: 0, cells: () => [] }));
  for (let block = 0; block < Number(attributeOf(group, "nblocks")); block++) {
    const names = [...strided(valuesOf(group.get(`block${block}_items`) as Dataset), 0, 1)];
    const dataset = group.get(`block${block}_values`) as Dataset;
    const values = once(() => {
      if (attributeOf(dataset, "PSEUDOATOM") !== "object") return valuesOf(dataset);
      // The last part of a NumPy array's state is its items, row by row.
      return (unpickle(Buffer.from(valuesOf(dataset)[0] as Uint8Array)) as unknown[][]).at(-1) as unknown[];
    });
    for (const [at, name] of names.entries()) {
      const cells = (): Iterable<unknown> =>
        typed(strided(values(), at, names.length), attributeOf(dataset, "value_type"));
      columns.push({ name: String(name), length, cells });
    }
  }
  return columns;
}

function tableColumns(group: Group): StoredColumn[] {
  const table = group.get("table") as Dataset;
  const [length = 0] = table.shape ?? [];
  const missingText = attributeOf(group, "nan_rep");
  return (table.metadata.compound_type?.members ?? []).flatMap(({ name: member }, field): StoredColumn[] => {
    const kind = attributeOf(table, `${member}_kind`) ?? "";
    if (member === "index") {
      const [, name = "index"] = /Vindex_name\np\d+\nV(.*)/.exec(attributeOf(group, "info") ?? "") ?? [];
      return [{ name, length, cells: () => typed(fieldOf(table, field), kind) }];
    }
    const categories = group.get(`meta/${member}/meta/table`) as Dataset | null;
    return (unpickle(Buffer.from(kind, "latin1")) as unknown[]).map((name, element) => ({
      name: String(name),
      length,
      *cells(): Iterable<unknown> {
        const levels = categories && [...fieldOf(categories, 1)];
        for (const cell of typed(fieldOf(table, field, element), attributeOf(table, `${member}_dtype`))) {
          yield levels ? levels[Number(cell)] : cell === missingText ? null : cell;
        }
      },
    }));
  });
}
