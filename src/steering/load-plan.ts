import { readdirSync } from "node:fs";
import { join, parse, resolve } from "node:path";
import type { DatabaseSettings } from "../db/database.js";
import { Filter, type FilterDefinition } from "../db/filters/filter.js";
import { leavesOf } from "../db/filters/logic.js";
import { readDatabaseSettings } from "../db/settings.js";
import type { TableModel } from "../db/table-model.js";
import { readTextFile } from "../formats/text-file.js";
import { type Declaration, tableNameOf } from "../processor/declaration.js";
import { UserError } from "../util/errors.js";
import { useVolumesIfFirst } from "../util/volumes.js";
import { overlaid, readFilterFile, warnOfUnusedTables } from "./filter-file.js";
import { Findings, withoutRepeats } from "./findings.js";
import type { Catalog, Plan, PlannedStep, PlanRequest } from "./plan.js";
import { loadRegistry, type Registered } from "./registry.js";
import { inheritedKeys, isGroup, type RunEntry, readRunList, tableOf, unknownProcessor } from "./run-list.js";
import { isSection } from "./sections.js";
import { readSelection } from "./selection.js";
import { readSteeringFile, type SteeringFile } from "./steering-file.js";
import { readSettings, tryOut } from "./step.js";
import { maxTomlBytes, type TomlDocument } from "./toml.js";
import { checkTopLevel } from "./top-level.js";
import { missingRoots } from "./volumes.js";

/** A step that waits for its filter, which must know the tables of all steps. */
interface Draft {
  readonly step: PlannedStep;
  readonly declaration: Declaration | undefined;
  readonly filter: FilterDefinition | undefined;
}

/** Reads and checks a steering file, its plugins and its filters. All mistakes are thrown together, as one UserError. */
export async function loadPlan(request: PlanRequest, builtIns: Catalog): Promise<Plan> {
  const file = resolve(request.file);
  const text = request.text ?? readSteeringText(file);
  const filterFiles = (request.filterFiles ?? []).map((path) => resolve(path));
  const findings = new Findings();

  const steering = readSteeringFile(file, text, findings);
  const { document, folder, sections, env, volumes } = steering;
  useVolumesIfFirst(folder, volumes);
  const registry = await loadRegistry(steering.plugins, builtIns, findings);
  const { entries, groups } = readRunList(document, (name) => registry.processors.has(name), findings);
  const used = new Set([...groups, ...entries.flatMap(({ name, base }) => [name, base])]);
  checkTopLevel(steering, entries, registry, findings);
  const overlays = filterFiles.flatMap((path) => findings.attempt(() => readFilterFile(path, env, findings)) ?? []);
  for (const overlay of overlays) warnOfUnusedTables(overlay, used, findings);
  const filtered = overlays.reduce(overlaid, document);

  const drafts = new Map<string, Draft>();
  for (const entry of entries) {
    const registered = await registry.processors.get(entry.base)?.();
    if (registered && !drafts.has(entry.name)) {
      drafts.set(
        entry.name,
        draftStep(entry, { ...registered, exports: registry.exports }, steering, filtered, findings),
      );
    } else if (!registered && registry.complete) {
      const known = [
        ...registry.processors.keys(),
        ...Object.keys(document.data).filter((key) => isGroup(document, key)),
      ];
      findings.mistakes.push(unknownProcessor(entry.base, known, entry.placeInList()));
    }
  }
  const database = findings.attempt(() =>
    readDatabaseSettings(sections.DBConfiguration, { folder, stem: parse(file).name, env, placeOf: document.placeOf }),
  );
  const unexpanded = steering.unexpanded.filter(({ key }) => isSection(key) || used.has(key));
  findings.supersede(unexpanded.map(({ mistake }) => mistake));
  if (findings.mistakes.length === 0) for (const draft of drafts.values()) checkRemote(draft, database, findings);
  else findings.mistakes.push(...missingRoots(volumes));
  findings.throwIfAny();

  const steps = withFilters([...drafts.values()], registry.models);
  const setsSettle = Object.hasOwn(document.data.Watch ?? {}, "settle");
  return {
    request: { file, filterFiles, text },
    folder,
    name: sections.analysis_name,
    database: database as DatabaseSettings,
    createStandardTables: sections.create_standard_tables,
    watch: { ...sections.Watch, ...(setsSettle && { settleGiven: true }) },
    volumes,
    sections,
    steps: entries.map(({ name }) => steps.get(name) as PlannedStep),
    switchedOff: Object.keys(document.data).filter((key) => !isSection(key) && !used.has(key)),
    models: registry.models,
    exports: registry.exports,
    variables: steering.variables,
    files: [...new Set([file, ...steering.dotenvFiles, ...filterFiles, ...registry.files])],
    warnings: withoutRepeats(findings.warnings),
  };
}

function readSteeringText(file: string): string {
  try {
    return readTextFile(file, maxTomlBytes);
  } catch (error) {
    const meant = steeringFilesFor(file).map((path) => `"${path}"`);
    if (!(error instanceof UserError) || meant.length === 0) throw error;
    const hint = `Did you mean ${meant.join(" or ")}?`;
    throw new UserError(
      error.mistakes.map((mistake) => ({ ...mistake, hint })),
      { cause: error.cause },
    );
  }
}

/** The steering files in a folder, or the one whose extension was left out. */
function steeringFilesFor(path: string): string[] {
  const orNone = (find: () => string[]): string[] => {
    try {
      return find();
    } catch {
      return [];
    }
  };
  const inside = orNone(() =>
    readdirSync(path)
      .filter((name) => name.endsWith(".toml"))
      .sort(),
  );
  return [`${path}.toml`, ...inside.map((name) => join(path, name))].flatMap((file) =>
    orNone(() => (readTextFile(file, maxTomlBytes).includes("processors_to_run") ? [file] : [])),
  );
}

function draftStep(
  entry: RunEntry,
  { processor, code, plugin, exports }: Registered & Pick<Plan, "exports">,
  { document, folder, volumes, variables, unexpanded }: SteeringFile,
  filtered: TomlDocument,
  findings: Findings,
): Draft {
  const table = tableOf(document, entry);
  const { newOnly, filter } = readSelection(filtered, tableOf(filtered, entry), findings);
  const mistakesBefore = findings.mistakes.length;
  const settings = readSettings(processor, table, { folder, volumes }, findings.mistakes);
  const inherited = inheritedKeys(document, entry);
  const step: PlannedStep = {
    name: entry.name,
    processor,
    code,
    builtIn: plugin === undefined,
    ...settings,
    inherited,
    newOnly,
    filter: undefined,
    create: (options) =>
      new processor({ name: entry.name, params: settings.params, folder, exports, variables, inherited, ...options }),
    placeOf: (key) => table.placeOf(key === undefined ? [] : [key]),
  };
  const isSound =
    findings.mistakes.length === mistakesBefore &&
    !unexpanded.some(({ key }) => key === entry.name || key === entry.base);
  const declaration = isSound ? tryOut(step, findings) : undefined;
  const [first] = filter ? leavesOf(filter.models) : [];
  if (first && declaration && !declaration.forEach) {
    const message = `The filter of ${entry.name} has no effect: filters select the rows of a for_each table.`;
    const hint = declaration.source ? "Use pattern and ignore to select files." : "Use a where clause in its SQL.";
    findings.warnings.push({ message, at: first.at, hint });
  }
  for (const ending of declaration?.source?.pattern?.filter((glob) => /^\.\w+$/.test(glob)) ?? []) {
    const message = `The pattern "${ending}" matches only a file of that very name.`;
    findings.warnings.push({ message, at: step.placeOf("pattern"), hint: `Did you mean "*${ending}"?` });
  }
  if (isSound && !declaration && step.timeout !== undefined) {
    const message = `The timeout of ${entry.name} has no effect: a processor that declares nothing cannot be interrupted.`;
    findings.warnings.push({ message, at: step.placeOf("__timeout__") });
  }
  return { step, declaration, filter };
}

function checkRemote({ step, declaration }: Draft, database: DatabaseSettings | undefined, findings: Findings): void {
  const refuse = (why: string, hint: string): void =>
    void findings.mistakes.push({
      message: `${step.name} cannot run on workers: ${why}.`,
      at: step.placeOf("__remote__"),
      hint,
    });
  if (!step.remote) return;
  if (database?.engine !== "postgresql")
    refuse("they meet in PostgreSQL, and this database is not one", "Give its URL in [DBConfiguration].");
  else if (!declaration) refuse("it writes to the database itself", "Declare what it reads and writes.");
  else if (declaration.source)
    refuse("it watches a folder from this machine", "Do the heavy work in a processor that loops over its table.");
}

function withFilters(drafts: readonly Draft[], models: readonly TableModel[]): Map<string, PlannedStep> {
  const declared = drafts.flatMap(({ declaration: { forEach = [], reads = [], writes = [] } = {} }) =>
    [forEach, reads, writes].flat(),
  );
  const tables = new Map(
    [...declared, ...models].map((table) => [typeof table === "string" ? table : table.name, tableNameOf(table)]),
  );
  return new Map(
    drafts.map(({ step, filter }) => [step.name, { ...step, filter: filter && new Filter(filter, tables) }]),
  );
}
