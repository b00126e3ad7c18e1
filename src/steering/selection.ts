import { z } from "zod";
import type { FieldTest } from "../db/filters/field-test.js";
import type { FilterDefinition, ModelFilter } from "../db/filters/filter.js";
import { allOf, leavesOf } from "../db/filters/logic.js";
import { checkValue } from "./check-value.js";
import { combine, isEnabled, type Members, memberKeys, readField, readLogic, readModel } from "./filter-tables.js";
import type { Findings } from "./findings.js";
import { type TomlDocument, within } from "./toml.js";

/** Which items of a processor run. */
export interface Selection {
  readonly newOnly: boolean;
  readonly filter: FilterDefinition | undefined;
}

/** What one file says: a steering file, or a filter file laid over it. */
export interface Layer {
  readonly document: TomlDocument;
  /** The processor's table in it. */
  readonly table: TomlDocument;
}

const flag = z.boolean().optional();
const anyTable = z.record(z.string(), z.unknown()).optional();

/** Reads `[GlobalFilter]`. */
export function readDefaults(document: TomlDocument, findings: Findings): Members<FieldTest> {
  checkValue(flag, document, ["GlobalFilter", "new_only"], findings.mistakes);
  const global = within(document, "GlobalFilter");
  const fields = memberKeys(global, ["new_only"], findings);
  return new Map(fields.map((field) => [field, readField(global, field, field, findings)]));
}

/** Reads the models of a processor's table, in both generations, and finds the table that holds their `__logic__`. */
export function readModels(
  table: TomlDocument,
  findings: Findings,
): { models: Members<ModelFilter>; logic: TomlDocument | undefined } {
  const models: Members<ModelFilter> = new Map();
  for (const key of ["Filter", "__filter__"]) {
    checkValue(anyTable, table, [key], findings.mistakes);
    const filters = within(table, key);
    const reserved = key === "Filter" ? ["__enable__"] : ["__enable__", "__logic__"];
    for (const model of memberKeys(filters, reserved, findings)) {
      if (models.has(model)) {
        const message = `"${model}" is filtered both under Filter and under __filter__.`;
        findings.mistakes.push({ message, at: filters.placeOf([model]), hint: "Keep one of them." });
      }
      models.set(model, readModel(filters, model, key === "Filter", findings));
    }
  }
  const holders = [within(table, "__filter__"), table].filter(({ data }) => data.__logic__ !== undefined);
  for (const holder of holders) readLogic(holder, findings);
  if (holders.length > 1) {
    const message = "__logic__ stands both here and under __filter__.";
    findings.mistakes.push({ message, at: table.placeOf(["__logic__"]), hint: "Keep one of them." });
  }
  return { models, logic: holders[0] };
}

/** A later layer replaces an earlier one's definition of a model as a whole, and likewise each setting that it has. */
export function readSelection(layers: readonly Layer[], findings: Findings): Selection {
  const models: Members<ModelFilter> = new Map();
  const defaults: Members<FieldTest> = new Map();
  let logic: TomlDocument = { data: {}, placeOf: () => ({}) };
  let ownNewOnly: boolean | undefined;
  let generalNewOnly = true;
  const enabled = { Filter: true, __filter__: true };

  for (const { document, table } of layers) {
    const found = readModels(table, findings);
    for (const [model, filter] of found.models) models.set(model, filter);
    for (const [field, tests] of readDefaults(document, findings)) defaults.set(field, tests);
    logic = found.logic ?? logic;
    for (const key of ["Filter", "__filter__"] as const) {
      if (table.data[key] !== undefined) enabled[key] = isEnabled(within(table, key), findings);
    }
    ownNewOnly = checkValue(flag, table, ["__new_only__"], findings.mistakes) ?? ownNewOnly;
    generalNewOnly =
      checkValue(flag, document, ["new_only"], findings.mistakes) ??
      checkValue(flag, document, ["GlobalFilter", "new_only"], findings.mistakes) ??
      generalNewOnly;
  }

  for (const [model, filter] of models) {
    if (filter && !enabled[leavesOf(filter)[0]?.lenient ? "Filter" : "__filter__"]) models.set(model, undefined);
  }
  const filter = {
    models: combine(models, logic, findings) ?? allOf([]),
    defaults: [...defaults.values()].flatMap((tests) => tests ?? []),
  };
  const isEmpty = leavesOf(filter.models).length + filter.defaults.length === 0;
  return { newOnly: ownNewOnly ?? generalNewOnly, filter: isEmpty ? undefined : filter };
}
