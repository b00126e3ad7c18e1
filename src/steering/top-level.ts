import { didYouMean } from "../util/suggest.js";
import { describeValue } from "./check-value.js";
import type { Findings } from "./findings.js";
import type { Registry } from "./registry.js";
import { baseOf, isGroup, type RunEntry } from "./run-list.js";
import { isSection, sections } from "./sections.js";
import type { SteeringFile } from "./steering-file.js";
import { isTable, valueAt } from "./toml.js";

/** Reports top-level keys that mean nothing. The table of a processor that is not run is not checked, only pointed out. */
export function checkTopLevel(
  { document, sections: { available_processors } }: SteeringFile,
  entries: readonly RunEntry[],
  registry: Registry,
  { mistakes, warnings }: Findings,
): void {
  const listed = new Set(entries.flatMap(({ name, base }) => [name, base]));
  const tableless = [...listed].filter((name) => !Object.hasOwn(document.data, name));
  const keys = Object.keys(document.data);
  // MAFw writes a table for every processor, a group may be kept for later, and replicas share their processor's table.
  const spare = new Set([
    ...available_processors,
    ...keys.flatMap((key) => valueAt(document.data, [key, "processors_to_run"]) ?? []),
    ...keys.filter((key) => key !== baseOf(key)).map(baseOf),
  ]);
  const isForgotten = (key: string): boolean => !listed.has(key) && !spare.has(key);
  for (const [key, value] of Object.entries(document.data)) {
    if (isSection(key) || isGroup(document, key)) continue;
    const base = baseOf(key);
    const at = document.placeOf.bind(document, [key]);
    const known = registry.processors.has(base);
    if (!isTable(value)) {
      if (known) mistakes.push({ message: `"${key}" must be a table, not ${describeValue(value)}.`, at: at() });
      else {
        const hint =
          didYouMean(key, Object.keys(sections.shape)) ?? "A parameter belongs below its processor's [table].";
        mistakes.push({ message: `Unknown key "${key}".`, at: at(), hint });
      }
    } else if (known) {
      const replicas = tableless.filter((name) => name !== base && baseOf(name) === base);
      const meant = key === base || listed.has(key) ? undefined : didYouMean(key, replicas);
      const hint = meant ?? (isForgotten(key) ? `To run it, add "${key}" to processors_to_run.` : undefined);
      if (hint) warnings.push({ message: `The table "${key}" is not used.`, at: at(), hint });
    } else if (registry.complete && !listed.has(base) && !available_processors.includes(base)) {
      const hint = didYouMean(base, [...Object.keys(sections.shape), ...registry.processors.keys()]);
      mistakes.push({ message: `The table "${key}" is no section, processor or group.`, at: at(), hint });
    }
  }
}
