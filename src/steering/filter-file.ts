import { z } from "zod";
import type { Mistake } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { checkValue } from "./check-value.js";
import type { Findings } from "./findings.js";
import { filterKeys, isSection } from "./sections.js";
import { readDefaults, readModels } from "./selection.js";
import { isTable, type KeyPath, merged, readToml, type TomlDocument, valueAt, within, without } from "./toml.js";
import { type Environment, expandDocument } from "./variables.js";

/** All that a filter file may hold in a processor's table. */
export const tableFilterKeys: readonly string[] = [...filterKeys, "__new_only__"];

/**
 * Reads a filter file and checks it, as far as that goes without the steering file and its plugins. Without that
 * file's environment, a value with an unset variable is passed over.
 */
export function readFilterFile(file: string, env: Environment | undefined, findings: Findings): TomlDocument {
  const { mistakes } = findings;
  const unexpanded: Mistake[] = [];
  const document = expandDocument(readToml(file), env ?? process.env, (mistake) => unexpanded.push(mistake));
  const refuse = (path: readonly string[], hint: string): void => {
    mistakes.push({ message: `"${path.at(-1)}" does not belong in a filter file.`, at: document.placeOf(path), hint });
  };
  checkValue(z.boolean().optional(), document, ["new_only"], mistakes);
  readDefaults(document, findings);
  for (const [name, value] of Object.entries(document.data)) {
    if (name === "new_only" || (name === "GlobalFilter" && isTable(value))) continue;
    if (isSection(name) || !isTable(value)) {
      refuse([name], "It may hold new_only, [GlobalFilter] and processors' tables.");
      continue;
    }
    for (const key of Object.keys(value).filter((written) => !tableFilterKeys.includes(written))) {
      refuse([name, key], "A processor's table here may hold __filter__, __logic__ and __new_only__.");
    }
    checkValue(z.boolean().optional(), document, [name, "__new_only__"], mistakes);
    readModels(within(document, name), findings);
  }
  findings.supersede(unexpanded, env ? unexpanded : []);
  return document;
}

/** A filter file laid over a document. It replaces a model's definition as a whole, in either generation. */
export function overlaid(document: TomlDocument, filters: TomlDocument): TomlDocument {
  const keysAt = (...path: KeyPath): string[] => Object.keys(within(filters, ...path).data);
  const replaced: KeyPath[] = keysAt("GlobalFilter").map((key) => ["GlobalFilter", key]);
  for (const name of keysAt()) {
    for (const model of [...keysAt(name, "Filter"), ...keysAt(name, "__filter__")]) {
      replaced.push([name, "Filter", model], [name, "__filter__", model]);
    }
    const logic = [
      [name, "__logic__"],
      [name, "__filter__", "__logic__"],
    ];
    if (logic.some((path) => valueAt(filters.data, path) !== undefined)) replaced.push(...logic);
  }
  return merged({ ...document, data: replaced.reduce(without, document.data) }, filters);
}

/** One filter file may serve several steering files, so a table for a processor that is not run is no mistake. */
export function warnOfUnusedTables(document: TomlDocument, run: ReadonlySet<string>, { warnings }: Findings): void {
  for (const name of Object.keys(document.data).filter((key) => !isSection(key) && !run.has(key))) {
    const message = `"${name}" is not among the processors to run, so its filter is not used.`;
    warnings.push({ message, at: document.placeOf([name]), hint: didYouMean(name, run) });
  }
}
