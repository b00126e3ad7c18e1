import { UserError } from "../util/errors.js";
import { attributeNames, type Mode, type Role } from "./contribution.js";
import { shown, textOf, type Value } from "./value.js";

/** One entry of a `records` block, with its variables not yet filled in. */
export interface RecordRule {
  readonly label: string;
  readonly role: Role;
  readonly parents: readonly string[] | undefined;
  readonly fields: readonly FieldRule[];
}

export interface FieldRule {
  readonly name: string;
  readonly mode: Mode;
  readonly value: Value;
  readonly unit?: string | undefined;
  /** Whether variables in the items of a list are filled in. */
  readonly fillsItems?: boolean;
}

export function recordRule(label: string, body: Value): RecordRule {
  if (body !== null && !(body instanceof Map)) throw new UserError(`The record "${label}" must be a mapping.`);
  const role = body?.get("role") ?? "Record";
  if (role !== "Record" && role !== "File") {
    throw new UserError(`The role of "${label}" must be Record or File, not ${shown(role)}.`);
  }
  const parents = body?.get("parents") ?? undefined;
  return {
    label,
    role,
    parents: parents === undefined ? undefined : [parents].flat().map(textOf),
    fields: [...(body ?? [])]
      .filter(([key]) => key !== "role" && key !== "parents")
      .map(([key, value]) => fieldRule(label, textOf(key), value)),
  };
}

function fieldRule(label: string, name: string, given: Value): FieldRule {
  const refuse = (fault: string): never => {
    throw new UserError(`"${name}" of the record "${label}" ${fault}.`);
  };
  let field: FieldRule = { name, ...withPrefix(given) };
  if (given instanceof Map) {
    const value = given.has("value") ? (given.get("value") as Value) : refuse('is a mapping without "value"');
    const [unit = null, mode = null] = [given.get("unit"), given.get("collection_mode")];
    if (mode !== null && mode !== "single" && mode !== "list" && mode !== "multiproperty") {
      return refuse("has a collection_mode other than single, list or multiproperty");
    }
    field = { name, unit: unit === null ? undefined : textOf(unit), ...(mode ? { mode, value } : withPrefix(value)) };
  }
  if (attributeNames.has(name.toLowerCase()) && (field.mode !== "single" || field.unit !== undefined)) {
    refuse("is an attribute, which takes one value and no unit");
  }
  return field;
}

function withPrefix(value: Value): Omit<FieldRule, "name"> {
  if (typeof value === "string" && value.startsWith("+")) return { mode: "list", value: value.slice(1) };
  if (typeof value === "string" && value.startsWith("*")) return { mode: "multiproperty", value: value.slice(1) };
  return { mode: "single", value, fillsItems: true };
}
