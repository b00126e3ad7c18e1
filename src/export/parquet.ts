import { ByteWriter, ParquetWriter, type SchemaElement } from "hyparquet-writer";
import type { SqlValue } from "../db/table.js";
import { asText, type EncodeOptions, type ExportColumn, type ExportFormat, textNote } from "./format.js";
import { secondsPerDay, splitTime, type Time } from "./times.js";

/** Roughly the size of a row group, which is held in memory several times over while it is encoded. */
const bytesPerGroup = 4e6;
/** The seconds from 1970 that 64 bits of nanoseconds reach. */
const nanosecondReach = 9_223_372_035;

type Encoding = [type: Omit<SchemaElement, "name">, convert: (value: NonNullable<SqlValue>) => unknown];

const text: Encoding = [{ type: "BYTE_ARRAY", converted_type: "UTF8" }, asText];
const timeOf = (value: SqlValue): Time => splitTime(value as string) as Time;

export const parquet: ExportFormat = {
  holdsUnits: true,

  async *encode({ columns, batches }, { note }) {
    const encodings = columns.map((column) => encodingOf(column, note));
    const units = Object.fromEntries(columns.map(({ name, unit }) => [name, unit]));
    const output = new DrainedWriter();
    const writer = new ParquetWriter({
      writer: output,
      schema: [
        { name: "root", num_children: columns.length },
        ...columns.map(({ name }, at) => ({ name, repetition_type: "OPTIONAL" as const, ...encodings[at]?.[0] })),
      ],
      kvMetadata: [{ key: "units", value: JSON.stringify(units) }],
    });
    for await (const rows of rowGroups(batches)) {
      const columnData = columns.map(({ name }, at) => {
        const [, convert] = encodings[at] as Encoding;
        return { name, data: rows.map(({ [at]: value = null }) => (value === null ? null : convert(value))) };
      });
      await writer.write({ columnData, rowGroupSize: rows.length });
      yield output.take();
    }
    await writer.finish();
    yield output.take();
  },
};

class DrainedWriter extends ByteWriter {
  /** The bytes since the last call. The writer's `offset` in the file goes on. */
  take(): Uint8Array {
    const bytes = this.getBytes().slice();
    this.index = 0;
    return bytes;
  }
}

async function* rowGroups(batches: AsyncIterable<SqlValue[][]>): AsyncGenerator<SqlValue[][]> {
  let group: SqlValue[][] = [];
  let size = 0;
  for await (const rows of batches) {
    for (const row of rows) {
      group.push(row);
      for (const value of row)
        size += 8 + (typeof value === "string" || value instanceof Uint8Array ? value.length : 0);
      if (size < bytesPerGroup) continue;
      yield group;
      [group, size] = [[], 0];
    }
  }
  if (group.length > 0) yield group;
}

function encodingOf(column: ExportColumn, note: EncodeOptions["note"]): Encoding {
  const { type, timeObstacle, decimals, earliest, latest } = column.profile;
  const textBecause = (reason: string | undefined): Encoding => {
    if (reason) note(textNote(column, reason));
    return text;
  };
  switch (type) {
    case "boolean":
      return [{ type: "BOOLEAN" }, Boolean];
    case "integer":
      return [{ type: "INT64" }, (value) => BigInt(value as number)];
    case "real":
      return [{ type: "DOUBLE" }, (value) => value];
    case "blob":
      return [{ type: "BYTE_ARRAY" }, (value) => value];
    case "date":
      return [{ type: "INT32", converted_type: "DATE" }, (value) => timeOf(value).seconds / secondsPerDay];
    case "time":
    case "utc": {
      if (decimals === 9 && Math.max(-earliest, latest) > nanosecondReach)
        return textBecause("Parquet has nanoseconds only from 1678 to 2261");
      const [unit, size] = decimals === 9 ? (["NANOS", 1n] as const) : (["MICROS", 1000n] as const);
      const count = ({ seconds, nanoseconds }: Time): bigint =>
        (BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds)) / size;
      return [
        { type: "INT64", logical_type: { type: "TIMESTAMP", isAdjustedToUTC: type === "utc", unit } },
        (value) => count(timeOf(value)),
      ];
    }
    case "mixed":
      return textBecause("no other type holds all of its values");
    case "text":
      return textBecause(timeObstacle);
  }
}
