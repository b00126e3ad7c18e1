import { dirname, join, parse, resolve } from "node:path";
import { readTextFile } from "../formats/text-file.js";
import { canonical } from "../util/checksum.js";
import { Findings } from "./findings.js";
import type { Catalog, Plan, PlannedStep, PlanRequest } from "./plan.js";
import { loadRegistry } from "./registry.js";
import { isGroup, readRunList, tableOf, unknownProcessor } from "./run-list.js";
import { isSection } from "./sections.js";
import { readSteeringFile, type SteeringFile } from "./steering-file.js";
import { readSettings, tryOut } from "./step.js";
import { checkTopLevel } from "./top-level.js";

/** Reads and checks a steering file, its plugins and its filters. All mistakes are thrown together, as one UserError. */
export async function loadPlan(request: PlanRequest, builtIns: Catalog): Promise<Plan> {
  const file = resolve(request.file);
  const folder = dirname(file);
  const text = request.text ?? readTextFile(file);
  const filterFiles = (request.filterFiles ?? []).map((path) => resolve(path));
  const findings = new Findings();

  const steering = readSteeringFile(file, text, findings);
  const { document, sections } = steering;
  const registry = await loadRegistry(steering.plugins, builtIns, findings);
  const { entries, groups } = readRunList(document, (name) => registry.processors.has(name), findings);
  checkTopLevel(steering, entries, registry, findings);

  const steps = new Map<string, PlannedStep>();
  for (const entry of entries) {
    if (steps.has(entry.name)) continue;
    const registered = await registry.processors.get(entry.base)?.();
    if (!registered) {
      const known = [
        ...registry.processors.keys(),
        ...Object.keys(document.data).filter((key) => isGroup(document, key)),
      ];
      if (registry.complete) findings.mistakes.push(unknownProcessor(entry.base, known, entry.placeInList()));
      continue;
    }
    const table = tableOf(document, entry);
    const mistakesBefore = findings.mistakes.length;
    const step: PlannedStep = {
      name: entry.name,
      processor: registered.processor,
      code: registered.code,
      builtIn: registered.plugin === undefined,
      ...readSettings(registered.processor, table, folder, findings.mistakes),
      newOnly: (table.data.__new_only__ ?? sections.new_only ?? sections.GlobalFilter?.new_only) !== false,
      filter: undefined,
      placeOf: (key) => table.placeOf(key === undefined ? [] : [key]),
    };
    steps.set(entry.name, step);
    const expanded = !steering.unexpanded.some(({ key }) => key === entry.name || key === entry.base);
    if (expanded && findings.mistakes.length === mistakesBefore) tryOut(step, folder, findings);
  }

  const database = { engine: "sqlite", path: join(folder, `${parse(file).name}.db`) } as const;
  reportUnexpanded(steering, new Set([...groups, ...entries.flatMap(({ name, base }) => [name, base])]), findings);
  findings.throwIfAny();
  return {
    request: { file, filterFiles, text },
    folder,
    name: sections.analysis_name,
    database,
    createStandardTables: sections.create_standard_tables,
    watch: sections.Watch,
    sections,
    steps: entries.map(({ name }) => steps.get(name) as PlannedStep),
    models: registry.models,
    files: [...new Set([file, ...steering.dotenvFiles, ...filterFiles, ...registry.files])],
    warnings: findings.warnings,
  };
}

/** A value whose variable is missing gets that one mistake, in place of whatever followed from it. */
function reportUnexpanded({ unexpanded }: SteeringFile, used: ReadonlySet<string>, { mistakes }: Findings): void {
  const causes = unexpanded.filter(({ key }) => isSection(key) || used.has(key)).map(({ mistake }) => mistake);
  const places = new Set(causes.map(({ at }) => canonical(at)));
  const others = mistakes.splice(0).filter(({ at }) => !places.has(canonical(at)));
  mistakes.push(...causes, ...others);
}
