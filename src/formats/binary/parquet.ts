import {
  type AsyncBuffer,
  type ColumnData,
  type FileMetaData,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
  type SchemaTree,
} from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { UserError } from "../../util/errors.js";
import type { Cell } from "../records.js";
import type { DataFile, Tables } from "../table/format.js";
import type { Heading } from "../table/table-body.js";
import { checkClaim, flattened, groupedBy, isoTime, wholeNumber } from "./series.js";

/** A value within a row, at any depth of its structs. */
interface Leaf extends Heading {
  read(row: readonly unknown[]): Cell;
}

/** A larger group of rows is read in parts, though its packed bytes are held whole. */
const cellsPerBatch = 2 ** 22;
const maxGroupBytes = 2 ** 30;

/** Dates would lose all below a millisecond, so times stay whole numbers of nanoseconds. */
const parsers = {
  timestampFromMilliseconds: (count: bigint) => count * 1_000_000n,
  timestampFromMicroseconds: (count: bigint) => count * 1000n,
  timestampFromNanoseconds: (count: bigint) => count,
  dateFromDays: (days: number) => isoTime(BigInt(days) * 86_400_000_000_000n, "")?.slice(0, 10) ?? null,
};

export async function open(file: DataFile): Promise<Tables> {
  const end = file.slice(Math.max(4, file.size - 4), file.size).toString("latin1");
  if (end !== "PAR1")
    throw new UserError(
      end === "PARE" ? "The Parquet file is encrypted." : "The Parquet file is cut short, or not yet fully written.",
    );
  const buffer: AsyncBuffer = {
    byteLength: file.size,
    slice: (start, to = file.size) => new Uint8Array(file.slice(start, to)).buffer,
  };
  const metadata = await parquetMetadataAsync(buffer);
  const columns = parquetSchema(metadata).children.flatMap((column, at) => leavesOf(column, (row) => row[at]));
  const rowCount = Number(metadata.num_rows);
  if (metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0) !== rowCount)
    throw new Error("its counts of rows disagree");
  const preamble = (metadata.key_value_metadata ?? [])
    .filter(({ key }) => key !== "pandas" && !key.startsWith("ARROW:"))
    .map(({ key, value }) => ({ key, value: value ?? null }));
  function* cellsIn(batch: Iterable<unknown[]>): Generator<Cell[]> {
    for (const row of batch) yield columns.map(({ read }) => read(row));
  }
  async function* rows(): AsyncGenerator<Iterable<Cell[]>> {
    checkClaim(rowCount, file.size);
    for await (const batch of batchesOf(buffer, metadata, columns.length)) yield cellsIn(batch);
  }
  return { list: () => [{ name: "data", columns, rowCount, preamble, rows }] };
}

async function* batchesOf(
  file: AsyncBuffer,
  metadata: FileMetaData,
  width: number,
): AsyncGenerator<Iterable<unknown[]>> {
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  const step = Math.ceil(cellsPerBatch / width);
  let rowStart = 0;
  for (const group of metadata.row_groups) {
    if (
      group.columns.reduce((sum, { meta_data }) => sum + Number(meta_data?.total_compressed_size), 0) > maxGroupBytes
    ) {
      throw new UserError({
        message: "A group of rows is larger than 1 GiB, which is the limit.",
        hint: "Write the file with smaller row groups.",
      });
    }
    const groupEnd = rowStart + Number(group.num_rows);
    while (rowStart < groupEnd) {
      const rowEnd = Math.min(groupEnd, rowStart + step);
      const chunks: ColumnData[] = [];
      await parquetRead({
        file,
        metadata,
        rowStart,
        rowEnd,
        compressors,
        parsers,
        onChunk: (chunk) => chunks.push(chunk),
      });
      yield rowsIn(chunks, names, rowStart, rowEnd);
      rowStart = rowEnd;
    }
  }
}

/** The library gives each column in pieces, which may start before the rows that were asked for. */
function* rowsIn(
  chunks: readonly ColumnData[],
  names: readonly string[],
  start: number,
  end: number,
): Generator<unknown[]> {
  const byName = new Map(groupedBy(chunks, ({ columnName }) => columnName).map((same) => [same[0].columnName, same]));
  if (byName.size !== names.length) throw new Error("a group of rows lacks a column");
  const columns = names.map((name) => {
    const pieces = byName.get(name) ?? [];
    if (!((pieces[0]?.rowStart ?? end) <= start && (pieces.at(-1)?.rowEnd ?? 0) >= end))
      throw new Error("a group holds fewer rows than it says");
    const next = flattened<unknown>(pieces.map(({ columnData }) => columnData));
    for (let row = pieces[0]?.rowStart ?? 0; row < start; row++) next();
    return next;
  });
  for (let row = start; row < end; row++) yield columns.map((next) => next());
}

/** The members of a struct are columns, with their names joined as in JSON. Lists and maps stay JSON text. */
function leavesOf({ element, children, path }: SchemaTree, valueIn: (row: readonly unknown[]) => unknown): Leaf[] {
  const { type, logical_type: logical, converted_type: converted } = element;
  const isList =
    element.repetition_type === "REPEATED" || (children.length > 0 && (logical ?? converted) !== undefined);
  if (children.length > 0 && !isList) {
    return children.flatMap((child) =>
      leavesOf(child, (row) => (valueIn(row) as Record<string, unknown> | undefined)?.[child.element.name]),
    );
  }
  const convert = isList ? jsonText : converterFor(element);
  const isText = isList || (type === "BYTE_ARRAY" && (logical?.type ?? converted) !== "DECIMAL");
  const read = (row: readonly unknown[]): Cell => {
    const value = valueIn(row);
    return value === null || value === undefined ? null : convert(value);
  };
  return [{ header: path.join("."), isText, read }];
}

const nanosecondsIn = { MILLIS: 1_000_000n, MICROS: 1000n, NANOS: 1n };

function converterFor({
  type,
  logical_type: logical,
  converted_type: converted,
  scale,
}: SchemaTree["element"]): (value: unknown) => Cell {
  if (logical?.type === "TIMESTAMP" || converted?.startsWith("TIMESTAMP") || type === "INT96") {
    const isUtc = logical?.type === "TIMESTAMP" ? logical.isAdjustedToUTC : type !== "INT96";
    return (value) => isoTime(value as bigint, isUtc ? "Z" : "");
  }
  const timeUnit = logical?.type === "TIME" ? logical.unit : /^TIME_(MILLIS|MICROS)$/.exec(converted ?? "")?.[1];
  if (timeUnit)
    return (value) => isoTime(BigInt(value as bigint) * nanosecondsIn[timeUnit as "MILLIS"], "")?.slice(11) ?? null;
  // The library applies only the older of the two ways to declare these.
  if (converted === undefined && (logical?.type === "DECIMAL" || logical?.type === "DATE")) {
    return (value) => {
      if (typeof value === "object" || typeof value === "string")
        throw new UserError("The file holds decimals in a form that is not read.");
      return logical.type === "DECIMAL"
        ? Number(value) / 10 ** (scale ?? logical.scale)
        : parsers.dateFromDays(Number(value));
    };
  }
  return (value) =>
    typeof value === "bigint" ? wholeNumber(value) : typeof value === "object" ? jsonText(value) : (value as Cell);
}

function jsonText(value: unknown): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  return JSON.stringify(value, (_, inner) =>
    typeof inner === "bigint" ? (Number.isSafeInteger(Number(inner)) ? Number(inner) : String(inner)) : inner,
  );
}
