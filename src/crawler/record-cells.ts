import { Timestamp } from "../formats/tree.js";
import { fits64Bits } from "../util/integers.js";
import { isoTime } from "./datatypes.js";
import { parseFloatText, parseInteger, plainOf, RecordRef, textOf, type Value } from "./value.js";

export type Kind = "integer" | "real" | "boolean" | "date" | "datetime" | "text" | "reference" | "list";
export type Cell = string | number | bigint | null;

export function kindOfValue(value: Exclude<Value, string>): Kind | undefined {
  if (value === null || Number.isNaN(value)) return undefined;
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "bigint") return fits64Bits(value) ? "integer" : "text";
  if (typeof value === "number") return "real";
  if (value instanceof Timestamp) return kindOfText(value.text);
  return value instanceof RecordRef ? "reference" : "list";
}

/** Groups of a pattern are always text. One counts as a number only if spelt like one: `007` stays as it is. */
export function kindOfText(text: string): Kind | undefined {
  if (text === "") return undefined;
  if (/^-?(?:0|[1-9]\d*)$/.test(text)) return fits64Bits(BigInt(text)) ? "integer" : "text";
  if (/^-?(?:0|[1-9]\d*)(?:\.\d+(?:e[-+]?\d+)?|e[-+]\d+)$/i.test(text))
    return Number.isFinite(Number(text)) ? "real" : "text";
  if (/^(?:[Tt]rue|[Ff]alse)$/.test(text)) return "boolean";
  const time = isoTime(text);
  if (time === undefined) return "text";
  return time.length === 10 ? "date" : "datetime";
}

/** A value as a column of that kind stores it. */
export function cellOf(value: Value, kind: Kind | undefined, idOf: (key: string) => Cell): Cell {
  if (value === null || Number.isNaN(value) || (value === "" && kind !== "text")) return null;
  if (kind === "list") {
    const list = Array.isArray(value) || value instanceof Map ? value : [value];
    return JSON.stringify(plainOf(list, ({ id }) => idOf(id)));
  }
  if (value instanceof RecordRef) return kind === "text" ? (idOf(value.id)?.toString() ?? null) : idOf(value.id);
  const text = textOf(value);
  if (kind === "boolean") return Number(text.toLowerCase() === "true");
  if (kind === "integer") {
    const integer = parseInteger(text);
    if (integer === undefined || !fits64Bits(integer)) return null;
    return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
  }
  if (kind === "real") {
    // Not every database holds an infinity.
    const number = parseFloatText(text) as number;
    return Number.isFinite(number) ? number : null;
  }
  if (kind === "date" || kind === "datetime") {
    const time = isoTime(text) as string;
    return kind === "datetime" && time.length === 10 ? `${time}T00:00:00` : time;
  }
  // Nor a NUL, or half a surrogate pair.
  return text.replace(/[\0\p{Cs}]/gu, "\uFFFD");
}
