import { attributeNames } from "./contribution.js";
import { contentOf } from "./drafts.js";
import { describeRecord, type MergedRecord } from "./merger.js";
import { plainOf, RecordRef, shown, textOf, type Value } from "./value.js";

type AnyRecord = Omit<MergedRecord, "key">;

function nameOf(record: AnyRecord | undefined): string | null {
  const name = record?.properties.get("name");
  return name ? textOf(contentOf(name)) : null;
}

/**
 * Records, by the ids that references hold, as plain data. A reference becomes the target's parents and name, with its
 * place in the list as `ref`.
 */
export function recordsAsData(records: ReadonlyMap<string, AnyRecord>): object[] {
  const places = new Map(Array.from(records.keys(), (id, at) => [id, at]));
  const reference = ({ id }: RecordRef): object => ({
    ref: places.get(id),
    parents: records.get(id)?.parents,
    name: nameOf(records.get(id)),
  });
  return Array.from(records.values(), (record) => {
    const all = [...record.properties];
    const own = all.filter(([key]) => !attributeNames.has(key)).map(([, property]) => property);
    const attributes = all
      .filter(([key]) => attributeNames.has(key))
      .map(([key, property]) => [key, plainOf(contentOf(property))]);
    const units = own.filter(({ unit }) => unit !== undefined).map(({ name, unit }) => [name, unit]);
    return {
      parents: record.parents,
      name: null,
      ...(record.role === "File" ? { role: "File" } : {}),
      ...Object.fromEntries(attributes),
      properties: Object.fromEntries(own.map((property) => [property.name, plainOf(contentOf(property), reference)])),
      ...(units.length > 0 ? { units: Object.fromEntries(units) } : {}),
    };
  });
}

/** Records for people: a numbered heading for each, and a line for each property. */
export function recordsAsLines(records: ReadonlyMap<string, AnyRecord>): string[] {
  const numbers = new Map(Array.from(records.keys(), (id, at) => [id, at + 1]));
  const heading = (id: string): string => `#${numbers.get(id)} ${describeRecord(records.get(id) as AnyRecord)}`;
  return [...records].flatMap(([id, { properties }]) => [
    heading(id),
    ...[...properties]
      .filter(([key]) => key !== "name")
      .map(([, property]) => {
        const value = spelt(contentOf(property), (target) => heading(target.id));
        return `  ${property.name}: ${value}${property.unit ? ` ${property.unit}` : ""}`;
      }),
  ]);
}

function spelt(value: Value, reference: (target: RecordRef) => string): string {
  if (value instanceof RecordRef) return reference(value);
  return Array.isArray(value) ? `[${value.map((item) => spelt(item, reference)).join(", ")}]` : shown(value);
}
