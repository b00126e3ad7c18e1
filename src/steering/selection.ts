import { z } from "zod";
import type { FieldTest } from "../db/filters/field-test.js";
import type { FilterDefinition, ModelFilter } from "../db/filters/filter.js";
import { allOf, type Logic, leavesOf } from "../db/filters/logic.js";
import { checkValue } from "./check-value.js";
import { combine, isEnabled, type Members, memberKeys, readField, readLogic, readModel } from "./filter-tables.js";
import type { Findings } from "./findings.js";
import { type TomlDocument, within } from "./toml.js";

/** Which items of a processor run. */
export interface Selection {
  readonly newOnly: boolean;
  readonly filter: FilterDefinition | undefined;
}

const flag = z.boolean().optional();
const anyTable = z.record(z.string(), z.unknown()).optional();

/** Reads `[GlobalFilter]`. */
export function readDefaults(document: TomlDocument, findings: Findings): Logic<FieldTest>[] {
  checkValue(flag, document, ["GlobalFilter", "new_only"], findings.mistakes);
  const global = within(document, "GlobalFilter");
  const fields = memberKeys(global, ["new_only"], findings);
  return fields.flatMap((field) => readField(global, field, field, findings) ?? []);
}

/** Reads the models of a processor's table, in both generations, and finds the table that holds their `__logic__`. */
export function readModels(
  table: TomlDocument,
  findings: Findings,
): { models: Members<ModelFilter>; logic: TomlDocument } {
  const models: Members<ModelFilter> = new Map();
  for (const key of ["Filter", "__filter__"]) {
    checkValue(anyTable, table, [key], findings.mistakes);
    const filters = within(table, key);
    const enabled = isEnabled(filters, findings);
    const reserved = key === "Filter" ? ["__enable__"] : ["__enable__", "__logic__"];
    for (const model of memberKeys(filters, reserved, findings)) {
      if (models.has(model)) {
        const message = `"${model}" is filtered both under Filter and under __filter__.`;
        findings.mistakes.push({ message, at: filters.placeOf([model]), hint: "Keep one of them." });
      }
      const filter = readModel(filters, model, key === "Filter", findings);
      models.set(model, enabled ? filter : undefined);
    }
  }
  const holders = [within(table, "__filter__"), table].filter(({ data }) => data.__logic__ !== undefined);
  for (const holder of holders) readLogic(holder, findings);
  if (holders.length > 1) {
    const message = "__logic__ stands both here and under __filter__.";
    findings.mistakes.push({ message, at: table.placeOf(["__logic__"]), hint: "Keep one of them." });
  }
  return { models, logic: holders[0] ?? table };
}

/** What a processor's table, and the top level of its document, say about its items. */
export function readSelection(document: TomlDocument, table: TomlDocument, findings: Findings): Selection {
  const { models, logic } = readModels(table, findings);
  const filter = { models: combine(models, logic, findings) ?? allOf([]), defaults: readDefaults(document, findings) };
  const newOnly = [
    checkValue(flag, table, ["__new_only__"], findings.mistakes),
    checkValue(flag, document, ["new_only"], findings.mistakes),
    checkValue(flag, document, ["GlobalFilter", "new_only"], findings.mistakes),
  ].find((given) => given !== undefined);
  const isEmpty = leavesOf(filter.models).length + filter.defaults.length === 0;
  return { newOnly: newOnly ?? true, filter: isEmpty ? undefined : filter };
}
