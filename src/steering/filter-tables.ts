import { z } from "zod";
import { type FieldTest, type Operator, operandsOf, operators } from "../db/filters/field-test.js";
import type { ModelFilter } from "../db/filters/filter.js";
import { allOf, anyOf, type Logic, leaf, not, parseLogic, substitute } from "../db/filters/logic.js";
import { didYouMean } from "../util/suggest.js";
import { checkValue, describeValue, unknownKey } from "./check-value.js";
import type { Findings } from "./findings.js";
import { isTable, type TomlDocument, within } from "./toml.js";

/** The members of one level by name. One that is switched off, or has a mistake, is undefined. */
export type Members<Leaf> = Map<string, Logic<Leaf> | undefined>;

const operator = z.enum(operators);
const enable = z.boolean().optional().describe("If false, this part of the filter is left out.");
const anything = z.unknown().optional();

export const operation = z.strictObject({ op: operator, value: anything, __enable__: enable });

export const conditional = z.strictObject({
  name: z.string().optional(),
  condition_field: z.string(),
  condition_op: operator,
  condition_value: anything,
  then_field: z.string(),
  then_op: operator,
  then_value: anything,
  else_field: z.string().optional(),
  else_op: operator.optional(),
  else_value: anything,
  __enable__: enable,
});

export const isEnabled = (table: TomlDocument, { mistakes }: Findings): boolean =>
  checkValue(enable, table, ["__enable__"], mistakes) !== false;

/** The keys of a table that name its members. Any other `__key__` must be one of `reserved`. */
export function memberKeys(table: TomlDocument, reserved: readonly string[], { mistakes }: Findings): string[] {
  const keys = Object.keys(table.data).filter((key) => !reserved.includes(key));
  const isMisspelt = (key: string): boolean => /^__.*__$/.test(key);
  mistakes.push(...keys.filter(isMisspelt).map((key) => unknownKey(table, [key], reserved)));
  return keys.filter((key) => !isMisspelt(key));
}

/** The table's `__logic__`, parsed; undefined if it has none. */
export function readLogic(table: TomlDocument, findings: Findings): Logic<string> | undefined {
  const text = checkValue(z.string().optional(), table, ["__logic__"], findings.mistakes);
  return text === undefined
    ? undefined
    : findings.attempt(
        () => parseLogic(text),
        () => table.placeOf(["__logic__"]),
      );
}

/** Joins the members by the table's `__logic__`, or else by AND. */
export function combine<Leaf>(
  members: Members<Leaf>,
  table: TomlDocument,
  findings: Findings,
): Logic<Leaf> | undefined {
  const names = [...members.keys()];
  return substitute(readLogic(table, findings) ?? allOf(names.map(leaf)), (name) => {
    if (!members.has(name)) {
      const hint = didYouMean(name, names) ?? (names.length > 0 ? `It can name ${names.join(", ")}.` : undefined);
      const message = `__logic__ names "${name}", which is not defined at its level.`;
      findings.mistakes.push({ message, at: table.placeOf(["__logic__"]), hint });
    }
    return members.get(name);
  });
}

/** Reads the table of one model, found under the key `model`. */
export function readModel(
  parent: TomlDocument,
  model: string,
  lenient: boolean,
  findings: Findings,
): Logic<ModelFilter> | undefined {
  const at = parent.placeOf([model]);
  if (!isTable(parent.data[model])) {
    const message = `"${model}" must be a table of tests, not ${describeValue(parent.data[model])}.`;
    const hint = `Tests stand below the name of their table, as in [Name.__filter__.input_file].`;
    findings.mistakes.push({ message, at, hint });
    return undefined;
  }
  const table = within(parent, model);
  const fields = memberKeys(table, ["__logic__", "__enable__", "__conditional__"], findings);
  const members: Members<FieldTest> = new Map(fields.map((field) => [field, readField(table, field, field, findings)]));
  addConditionals(table, members, findings);
  const tests = combine(members, table, findings);
  return isEnabled(table, findings) && tests ? leaf({ model, tests, lenient, at }) : undefined;
}

/** Reads what stands under `key`: a value, an operation, or a table of several tests on the field. */
export function readField(
  parent: TomlDocument,
  key: string,
  field: string,
  findings: Findings,
): Logic<FieldTest> | undefined {
  const written = parent.data[key];
  if (written instanceof Date) {
    const hint = `Write { op = "==", value = ${written.toISOString()} }, or use another operator.`;
    findings.mistakes.push({ message: "A date alone is not a test.", at: parent.placeOf([key]), hint });
    return undefined;
  }
  if (!isTable(written)) {
    const op = Array.isArray(written) ? "IN" : typeof written === "string" ? "GLOB" : "==";
    return readTest(parent, key, field, op, findings);
  }
  const table = within(parent, key);
  if ("op" in written || "value" in written) {
    const checked = checkValue(operation, parent, [key], findings.mistakes);
    const test = checked && readTest(table, "value", field, checked.op, findings);
    return checked?.__enable__ === false ? undefined : test;
  }
  const names = memberKeys(table, ["__logic__", "__enable__"], findings);
  const tests = combine(new Map(names.map((name) => [name, readField(table, name, field, findings)])), table, findings);
  return isEnabled(table, findings) ? tests : undefined;
}

function readTest(
  table: TomlDocument,
  valueKey: string,
  field: string,
  op: Operator,
  findings: Findings,
): Logic<FieldTest> | undefined {
  const at = table.placeOf([valueKey]);
  const values = findings.attempt(
    () => operandsOf(op, table.data[valueKey]),
    () => at,
  );
  return values && leaf({ field, op, values, at });
}

function addConditionals(model: TomlDocument, members: Members<FieldTest>, findings: Findings): void {
  const written = model.data.__conditional__;
  if (written === undefined) return;
  const paths = Array.isArray(written) ? written.map((_, index) => ["__conditional__", index]) : [["__conditional__"]];
  for (const [index, path] of paths.entries()) {
    const table = within(model, ...path);
    const name = typeof table.data.name === "string" ? table.data.name : `__cond${index}__`;
    if (members.has(name)) {
      findings.mistakes.push({
        message: `The name "${name}" is used twice in this filter.`,
        at: table.placeOf(["name"]),
      });
    }
    const checked = checkValue(conditional, model, path, findings.mistakes);
    members.set(name, checked && readConditional(table, checked, findings));
  }
}

function readConditional(
  table: TomlDocument,
  written: z.output<typeof conditional>,
  findings: Findings,
): Logic<FieldTest> | undefined {
  const [condition, then, otherwise] = (["condition", "then", "else"] as const).map((part) => {
    const [field, op] = [written[`${part}_field`], written[`${part}_op`]];
    if (field !== undefined && op !== undefined) return readTest(table, `${part}_value`, field, op, findings);
    if (field ?? op ?? written.else_value !== undefined) {
      const message = "The else branch is ignored: it needs both else_field and else_op.";
      findings.warnings.push({ message, at: table.placeOf([]) });
    }
    return undefined;
  });
  if (!condition || !then || written.__enable__ === false) return undefined;
  return anyOf([allOf([condition, then]), otherwise ? allOf([not(condition), otherwise]) : not(condition)]);
}
