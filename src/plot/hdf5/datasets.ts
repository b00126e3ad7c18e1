import type { Dataset, Group } from "h5wasm";
import type { ColumnHeading } from "../column.js";

/** A column that is read only if it is wanted. */
export interface StoredColumn extends ColumnHeading {
  readonly length: number;
  cells(): Iterable<unknown>;
}

export const attributeOf = (node: Group | Dataset, name: string): string | undefined =>
  node.attrs[name]?.value?.toString();

/** h5wasm reads strings of fixed length as Latin-1 unless they are marked otherwise, but writers put UTF-8 in them. */
export function mended(cell: unknown): unknown {
  if (typeof cell !== "string" || !/[\xc2-\xf4]/.test(cell) || /[^\0-\xff]/.test(cell)) return cell;
  const text = Buffer.from(cell, "latin1").toString();
  return text.includes("\ufffd") ? cell : text;
}

/** A 32-bit 0.1 is 0.10000000149 in 64 bits, which no legend should show and no slice would match. */
function widened(cell: unknown): number {
  const short = Number((cell as number).toPrecision(7));
  return Math.fround(short) === cell ? short : (cell as number);
}

export function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => {
    made ??= make();
    return made;
  };
}

/** The cells of one column of a matrix that is stored row by row. */
export function* strided(flat: ArrayLike<unknown>, first: number, step: number): Iterable<unknown> {
  const clean = flat instanceof Float32Array ? widened : mended;
  for (let at = first; at < flat.length; at += step) yield clean(flat[at]);
}

export const valuesOf = (dataset: Dataset): ArrayLike<unknown> => dataset.value as ArrayLike<unknown>;

const [floatClass, stringClass] = [1, 3];
const recordsAtOnce = 50_000;

/** One field of each record, or one element of that field. Records are large as objects, so few are held at a time. */
export function* fieldOf(dataset: Dataset, field: number, element = 0): Iterable<unknown> {
  const [length = 0] = dataset.shape ?? [];
  const members = dataset.metadata.compound_type?.members ?? [];
  const member = members[field];
  const { type, size } = member?.array_type ?? member ?? {};
  // h5wasm swaps the bytes of records only if all their fields need it, and would give nonsense here.
  if (type !== stringClass && !member?.littleEndian && members.some(({ littleEndian }) => littleEndian)) {
    throw new Error(
      `"${member?.name}" is big-endian in records that are partly little-endian. Save them in one byte order.`,
    );
  }
  const clean = type === floatClass && size === 4 ? widened : mended;
  for (let start = 0; start < length; start += recordsAtOnce) {
    for (const record of dataset.slice([[start, Math.min(length, start + recordsAtOnce)]]) as unknown[][]) {
      const cell = record[field];
      yield clean(typeof cell === "object" ? (cell as ArrayLike<unknown>)[element] : cell);
    }
  }
}

/** A list is one column, records give a column a field, and a matrix gives `c1`, `c2` and so on. */
export function columnsOfDataset(dataset: Dataset): StoredColumn[] {
  const [length, width, ...deeper] = dataset.shape ?? [];
  const members = dataset.metadata.compound_type?.members;
  if (length === undefined || deeper.length > 0 || (members && width !== undefined)) return [];
  if (members) {
    return members.flatMap(({ name, array_type, compound_type }, field) =>
      array_type || compound_type ? [] : [{ name, length, cells: () => fieldOf(dataset, field) }],
    );
  }
  const values = once(() => valuesOf(dataset));
  const unit = attributeOf(dataset, "units") ?? attributeOf(dataset, "unit");
  if (width === undefined) {
    const name = dataset.path.split("/").at(-1) as string;
    return [{ name, label: attributeOf(dataset, "long_name"), unit, length, cells: () => strided(values(), 0, 1) }];
  }
  return Array.from({ length: width }, (_, at) => ({
    name: `c${at + 1}`,
    unit,
    length,
    cells: () => strided(values(), at, width),
  }));
}
