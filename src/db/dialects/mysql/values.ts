import driver, { type FieldPacket, type TypeCast } from "mysql2";
import { DatabaseError } from "../../database.js";
import { storable } from "../../storable.js";
import type { ColumnKind, SqlValue } from "../../table.js";
import { datetimeLength, parseNumber, parseReal } from "../server-values.js";
import { literal } from "./dialect.js";

const { Types } = driver;
const binaryCharset = 63;

const isoTime = (text: string): string => text.replace(" ", "T").replace(/\.0+$/, "");

const parsers: Partial<Record<string, (text: string) => SqlValue>> = {
  // The driver's own parser gets the last digit of some doubles wrong.
  DOUBLE: parseReal,
  FLOAT: parseReal,
  LONGLONG: parseNumber,
  NEWDECIMAL: parseNumber,
  DATETIME: isoTime,
  TIMESTAMP: isoTime,
};

export const typeCast: TypeCast = (field, next) => {
  const parse = parsers[field.type];
  if (!parse) return next();
  const text = field.string("ascii");
  return text === null ? null : parse(text);
};

const isNativeTime = ({ columnType }: FieldPacket): boolean =>
  columnType === Types.DATETIME || columnType === Types.TIMESTAMP;

export function kindOfField(field: FieldPacket): ColumnKind | undefined {
  switch (field.columnType) {
    case Types.NULL:
      return undefined;
    case Types.TINY:
      return field.columnLength === 1 ? "boolean" : "integer";
    case Types.SHORT:
    case Types.INT24:
    case Types.LONG:
    case Types.LONGLONG:
    case Types.YEAR:
      return "integer";
    case Types.NEWDECIMAL:
      return field.decimals === 0 ? "integer" : "real";
    case Types.FLOAT:
    case Types.DOUBLE:
      return "real";
    case Types.DATE:
      return "date";
    case Types.TIME:
    case Types.JSON:
      return "text";
    default:
      if (isNativeTime(field) || field.columnLength === datetimeLength * 4) return "datetime";
      return field.characterSet === binaryCharset ? "blob" : "text";
  }
}

/** Writes values for one stored column, making up for what MySQL would do to them unasked. */
export function writerFor(field: FieldPacket): (value: SqlValue | undefined) => string {
  const kind = kindOfField(field);
  return (given) => {
    const value = storable(given);
    if (typeof value === "number") {
      if (kind === "text") return `'${value}'`;
      if (kind === "integer" && !Number.isInteger(value)) {
        throw new DatabaseError("rejected", `Column "${field.name}" holds whole numbers, and ${value} is not one.`);
      }
    } else if (typeof value === "string" && isNativeTime(field) && /T.*(Z|[-+]\d\d:\d\d)$/.test(value)) {
      return literal(new Date(value).toJSON()?.slice(0, -1) ?? value);
    }
    return literal(value);
  };
}
