import { Timestamp } from "../formats/tree.js";
import { attributeNames } from "./contribution.js";
import { type DataModel, type Datatype, namesRecordType, refersToRecords } from "./data-model.js";
import { contentOf, type Draft } from "./drafts.js";
import { RecordRef, referencesIn, shown, type Value } from "./value.js";

const scalars: Readonly<Record<string, { readonly json: string; fits(value: Value): boolean }>> = {
  TEXT: { json: "string", fits: (value) => typeof value === "string" },
  INTEGER: { json: "integer", fits: (value) => typeof value === "bigint" || Number.isInteger(value) },
  DOUBLE: { json: "number", fits: (value) => typeof value === "bigint" || typeof value === "number" },
  BOOLEAN: { json: "boolean", fits: (value) => typeof value === "boolean" },
  DATETIME: { json: "string", fits: (value) => typeof value === "string" || value instanceof Timestamp },
};

function fits(value: Value, datatype: Datatype): boolean {
  const one = scalars[datatype.base]?.fits ?? ((item: Value): boolean => item instanceof RecordRef);
  if (!datatype.list) return one(value);
  return Array.isArray(value) && value.every((item) => one(item) || (item === null && !refersToRecords(datatype)));
}

/** Why a scanned record does not fit the model strictly, with no conversion of its values. */
export function misfitOf({ role, parents, properties }: Draft, model: DataModel): string | undefined {
  if (role === "File" && parents.length === 0) return undefined;
  const [parent = ""] = parents;
  if (parents.length !== 1) return `It needs exactly one parent, and has ${parents.length}.`;
  const type = model.type(parent);
  if (!type) return `The data model has no record type "${parent}".`;
  for (const [key, { name, datatype, importance }] of type.properties) {
    const property = properties.get(key);
    if (!property && importance === "obligatory") return `The obligatory property "${name}" is missing.`;
    if (!property || !datatype || attributeNames.has(key) || fits(contentOf(property), datatype)) continue;
    const wanted = datatype.list ? `LIST<${datatype.base}>` : datatype.base;
    return `"${name}" must be of type ${wanted}, but is ${shown(contentOf(property))}.`;
  }
  return undefined;
}

/** The misfits among scanned records, by id. A record that refers to a misfit is one too. */
export function validate(drafts: readonly Draft[], model: DataModel): Map<string, string> {
  const misfits = new Map<string, string>();
  const referrers = new Map<string, [Draft, string][]>(drafts.map(({ id }) => [id, []]));
  for (const draft of drafts) {
    const misfit = misfitOf(draft, model);
    if (misfit) misfits.set(draft.id, misfit);
    for (const { name, values } of draft.properties.values()) {
      for (const { id } of referencesIn([...values])) referrers.get(id)?.push([draft, name]);
    }
  }
  // A Map's iterator also visits what is added meanwhile.
  for (const id of misfits.keys()) {
    for (const [referrer, name] of referrers.get(id) ?? []) {
      if (!misfits.has(referrer.id)) misfits.set(referrer.id, `"${name}" refers to a record that is not valid.`);
    }
  }
  return misfits;
}

/** A JSON Schema for each record type, by its name. Each is complete, with the types that it refers to in `$defs`. */
export function jsonSchemas(model: DataModel): Record<string, object> {
  return Object.fromEntries(
    model.types.map(({ name }) => {
      const referred = new Set<string>();
      const root = schemaOf(name, model, referred);
      const definitions: Record<string, object> = {};
      for (const other of referred) definitions[other] = schemaOf(other, model, referred);
      const $schema = "https://json-schema.org/draft/2020-12/schema";
      return [name, { $schema, ...root, ...(referred.size > 0 ? { $defs: definitions } : {}) }];
    }),
  );
}

function schemaOf(typeName: string, model: DataModel, referred: Set<string>): object {
  const itemSchema = (datatype: Datatype): object => {
    const json = scalars[datatype.base]?.json;
    if (json) return { type: datatype.list ? [json, "null"] : json };
    const target = namesRecordType(datatype) ? model.type(datatype.base)?.name : undefined;
    if (target === undefined) return { type: "object" };
    referred.add(target);
    return { $ref: `#/$defs/${encodeURIComponent(target.replaceAll("~", "~0").replaceAll("/", "~1"))}` };
  };
  const type = model.type(typeName);
  const uses = [...(type?.properties.values() ?? [])];
  const properties = uses.map(({ name, datatype, description, unit }) => {
    const schema = datatype && (datatype.list ? { type: "array", items: itemSchema(datatype) } : itemSchema(datatype));
    return [name, { ...schema, description, unit }];
  });
  return {
    type: "object",
    title: typeName,
    description: type?.description,
    required: uses.filter(({ importance }) => importance === "obligatory").map(({ name }) => name),
    properties: { name: { type: "string" }, description: { type: "string" }, ...Object.fromEntries(properties) },
  };
}
