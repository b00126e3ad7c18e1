import { isRealDate, Timestamp } from "../formats/tree.js";
import { fits64Bits } from "../util/integers.js";
import { didYouMean } from "../util/suggest.js";
import { attributeNames } from "./contribution.js";
import { type DataModel, type Datatype, namesRecordType } from "./data-model.js";
import type { Draft, Property } from "./drafts.js";
import { parseFloatText, parseInteger, RecordRef, shown, textOf, type Value } from "./value.js";

/** A reference that gives only the type and name of its target. */
export class NameRef extends RecordRef {
  constructor(
    readonly type: string,
    readonly targetName: string,
  ) {
    super(nameKey(type, targetName), targetName);
  }
}

export const nameKey = (type: string, name: string): string => `${type}\0${name}`.toLowerCase();

/** A date, or a date and time, in ISO 8601 with `T`; undefined for any other text. */
export function isoTime(text: string): string | undefined {
  const found =
    /^(\d{4})-(\d\d)-(\d\d)(?:[T ]((?:[01]\d|2[0-3]):[0-5]\d)(:[0-5]\d(?:\.\d{1,9})?)?(Z|[-+]\d\d(?::?\d\d)?)?)?$/.exec(
      text,
    );
  if (!found || !isRealDate(Number(found[1]), Number(found[2]), Number(found[3]))) return undefined;
  const [, , , , time, seconds = ":00", zone = ""] = found;
  const offset = zone.length > 1 ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}` : zone;
  return time === undefined ? text : `${text.slice(0, 10)}T${time}${seconds}${offset}`;
}

/** Undefined if the value cannot be read as that type. */
function convertOne(value: Value, datatype: Datatype): Value | undefined {
  const { base } = datatype;
  // An empty cell or header line is no value, whatever the type.
  if (value === null || Number.isNaN(value) || (value === "" && base !== "TEXT")) return null;
  if (Array.isArray(value) || value instanceof Map) return undefined;
  if (value instanceof RecordRef)
    return base === "FILE" || base === "REFERENCE" || namesRecordType(datatype) ? value : undefined;
  const text = textOf(value).trim();
  if (base === "TEXT") return textOf(value);
  if (base === "DOUBLE") return parseFloatText(text);
  if (base === "INTEGER") {
    const integer = parseInteger(text.replace(/\.0*$/, ""));
    return integer !== undefined && fits64Bits(integer) ? integer : undefined;
  }
  if (base === "BOOLEAN") return /^(?:true|false)$/i.test(text) ? text.toLowerCase() === "true" : undefined;
  if (base === "DATETIME") {
    // LinkAhead also takes a year, or a year and month.
    const iso = isoTime(/^\d{4}(?:-\d\d)?$/.test(text) ? `${text}-01-01`.slice(0, 10) : text);
    return iso === undefined ? undefined : new Timestamp(iso);
  }
  return namesRecordType(datatype) ? new NameRef(base, text) : undefined;
}

/** The draft with its values converted to the model's datatypes, as LinkAhead's server does, or with a fault. */
export function converted(draft: Draft, model: DataModel): Draft {
  if (draft.fault) return draft;
  const unknown = draft.parents.find((parent) => !model.type(parent));
  const lacks = (kind: string, name: string): string =>
    `The data model has no ${kind} "${name}". ${didYouMean(name, model.names()) ?? ""}`.trim();
  if (unknown !== undefined)
    return { ...draft, fault: { message: lacks("record type", unknown), origin: draft.origin } };

  const properties = new Map<string, Property>(draft.properties);
  for (const [key, property] of draft.properties) {
    if (attributeNames.has(key)) continue;
    const { name, origin } = property;
    const known = model.property(name, draft.parents);
    if (!known) return { ...draft, fault: { message: lacks("property", name), origin } };
    const { datatype } = known;
    if (!datatype) continue;
    let misfit: Value | undefined;
    const one = (value: Value): Value => {
      const result = convertOne(value, datatype);
      if (result === undefined) misfit ??= value;
      return result ?? null;
    };
    // The server takes a list for any property, with items of the property's type.
    const values = property.values.map((value) => {
      if (Array.isArray(value)) return value.map(one);
      const single = one(value);
      return datatype.list && single !== null && property.values.length === 1 ? [single] : single;
    });
    if (misfit !== undefined) {
      return {
        ...draft,
        fault: { message: `"${name}" must be of type ${datatype.base}, but is ${shown(misfit)}.`, origin },
      };
    }
    properties.set(key, { ...property, values, unit: property.unit ?? known.unit });
  }
  return { ...draft, parents: draft.parents.map((parent) => model.type(parent)?.name ?? parent), properties };
}
