import { homedir } from "node:os";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { markChecked } from "../processor/check-params.js";
import type { Declaration } from "../processor/declaration.js";
import type { ProcessorClass } from "../processor/processor.js";
import { type Mistake, messageOf, type Place, UserError } from "../util/errors.js";
import { belongsAtTop, checkValue, unknownKey } from "./check-value.js";
import type { Findings } from "./findings.js";
import type { Plan, PlannedStep } from "./plan.js";
import { filterKeys, isSection, stepKeys } from "./sections.js";
import { isTable, type Table, type TomlDocument, without } from "./toml.js";
import { inVolume, volumeMistake } from "./volumes.js";

/** A path of a steering file, made absolute. */
export function absolutePath(folder: string, path: string): string {
  return resolve(
    folder,
    path.replace(/^~(?=$|[/\\])/, () => homedir()),
  );
}

/** What stays the same when the project moves: a relative path, unless an absolute one leads out of the folder. */
function portablePath(folder: string, path: string): string {
  const fromFolder = relative(folder, absolutePath(folder, path));
  const outside = fromFolder.split(sep)[0] === ".." || isAbsolute(fromFolder);
  if (outside && path.startsWith("~")) return path;
  return outside && isAbsolute(path) ? resolve(path) : fromFolder.replaceAll(sep, "/") || ".";
}

function mapPaths(value: unknown, convert: (path: string) => string): unknown {
  if (Array.isArray(value)) return value.map((element) => mapPaths(element, convert));
  return typeof value === "string" && value !== "" ? convert(value) : value;
}

/** Checks a processor's table against its parameters. */
export function readSettings(
  processor: ProcessorClass,
  table: TomlDocument,
  { folder, volumes }: Pick<Plan, "folder" | "volumes">,
  mistakes: Mistake[],
): Pick<PlannedStep, "params" | "recipeParams" | "jobs" | "timeout" | "remote" | "refresh"> {
  const parameters = processor.spec.parameters ?? {};
  const known = [...Object.keys(parameters), ...Object.keys(stepKeys.shape)];
  for (const key of Object.keys(table.data)) {
    if (known.includes(key) || filterKeys.includes(key)) continue;
    const mistake = unknownKey(table, [key], [...known, "__filter__", "__logic__"]);
    mistakes.push({ ...mistake, hint: misplaced(key, table.data[key]) ?? mistake.hint });
  }

  const params: Table = {};
  const recipeParams: Table = {};
  for (const [key, { schema, isPath, inRecipe, help }] of Object.entries(parameters)) {
    const found: Mistake[] = [];
    const value = checkValue(schema, table, [key], found);
    // Whoever leaves a key out may not know what it is for.
    mistakes.push(
      ...found.map((mistake) => (key in table.data ? mistake : { ...mistake, hint: help || mistake.hint })),
    );
    if (value === undefined) continue;
    const absolute = (path: string): string => {
      const mistake = volumeMistake(volumes, path);
      if (mistake) mistakes.push({ ...mistake, at: table.placeOf([key]) });
      return inVolume(volumes, path)?.absolute ?? absolutePath(folder, path);
    };
    const portable = (path: string): string => inVolume(volumes, path)?.portable ?? portablePath(folder, path);
    params[key] = isPath ? mapPaths(value, absolute) : value;
    if (inRecipe !== false) recipeParams[key] = isPath ? mapPaths(value, portable) : value;
  }
  // A plugin may have a parameter of that name.
  const data = "refresh" in parameters ? without(table.data, ["refresh"]) : table.data;
  const own = checkValue(stepKeys, { ...table, data }, [], mistakes);
  return {
    params: markChecked(params),
    recipeParams,
    jobs: own?.__jobs__,
    timeout: own?.__timeout__,
    remote: own?.__remote__,
    refresh: own?.refresh,
  };
}

function misplaced(key: string, value: unknown): string | undefined {
  if (key === "new_only") return "For one processor, write __new_only__.";
  return isSection(key) && !isTable(value) ? belongsAtTop : undefined;
}

/** Builds the processor and asks what it reads and writes, so that its own complaints join the rest. */
export function tryOut(step: PlannedStep, findings: Findings): Declaration | undefined {
  try {
    return step.create().declare();
  } catch (error) {
    const mistakes = error instanceof UserError ? error.mistakes : [crashOf(step.name, error, step.placeOf())];
    findings.add(new UserError(mistakes), step.placeOf());
    return undefined;
  }
}

function crashOf(name: string, error: unknown, at: Place): Mistake {
  const frame = error instanceof Error ? /^\s+(at .*)$/m.exec(error.stack ?? "")?.[1] : undefined;
  return { message: `${name} cannot be set up: ${messageOf(error)}${frame ? `, ${frame}` : ""}.`, at };
}
