import { existsSync } from "node:fs";
import { isAbsolute } from "node:path";
import { chains, type Route, reversed, routesBetween } from "../../db/relations.js";
import { hangs } from "../../sources/hanging.js";
import { look } from "../../sources/listing.js";
import type { SourceSettings } from "../../sources/settings.js";
import { UserError } from "../../util/errors.js";
import { projectPath, realLocation, realPath } from "../../util/paths.js";
import { locate } from "../../util/volumes.js";
import { followRoute } from "../invalidation/changes.js";
import type { StepGraph, Tables } from "../model/context.js";
import { pathIn } from "../model/marks.js";
import { fileTableOf, rowsOfItems } from "../model/row-files.js";
import { type Step, wholeItem } from "../model/step.js";
import { outputTablesOf } from "../model/step-records.js";
import { templatesIn } from "../outputs/output-templates.js";
import { Outputs } from "../outputs/outputs.js";
import { readOwnedRows, valuesOfKey } from "../store/owned-rows.js";
import { stepItself } from "../store/problems.js";
import { checksumIn } from "../store/reasons.js";
import type { ItemExplanation } from "./explain-item.js";
import { explainItem } from "./explain-item.js";
import type { InputState } from "./input-state.js";
import { describeInput, stateOfInput } from "./input-state.js";
import { explainReaders } from "./output-readers.js";
import type { Effort } from "./provenance/findings.js";
import { noProvenance, type Provenance, type Result, traceProvenance } from "./provenance/trace.js";
import { tally } from "./status.js";

export interface Explanation extends Provenance {
  readonly path: string;
  readonly kind: "input" | "output" | "row";
  readonly summary: string;
  readonly items: readonly ItemExplanation[];
  /** For a result of many files: how many files of its sources are excluded by marks. */
  readonly excluded?: number | undefined;
  /** What a person has said of an input. */
  readonly mark?: { readonly exclude: boolean; readonly note?: string | undefined } | undefined;
}

interface ExplainedInput {
  readonly state: InputState;
  readonly explanation: Explanation;
}

const mostListed = 20;

/** Explains an input or output file, named from the working directory, the project's folder or a source's folder. */
export async function explainPath(project: Tables & StepGraph, given: string): Promise<Explanation> {
  const sources = project.steps.filter(({ kind }) => kind === "file");
  const folders = [
    process.cwd(),
    project.plan.folder,
    ...sources.map(({ declaration }) => declaration.source?.folder as string),
  ];
  const hung: Step[] = [];
  for (const step of sources) if (await hangs(step.declaration.source as SourceSettings)) hung.push(step);
  const found: (ExplainedInput & { readonly exists: boolean })[] = [];
  const inSight: string[] = [];
  for (const path of new Set(folders.map((folder) => locate(project.plan.folder, given, folder)))) {
    const nameIn = ({ declaration }: Step): string => projectPath(declaration.source?.folder as string, path);
    const unseen = hung.find((step) => !isAbsolute(nameIn(step)));
    if (unseen) {
      found.push({ ...(await explainInput(project, unseen, nameIn(unseen), true)), exists: false });
      continue;
    }
    inSight.push(path);
    const output = await explainOutput(project, path);
    if (output)
      return { ...output, items: [...output.items, ...(await explainReaders(project, output.path, mostListed))] };
    for (const step of sources.filter((source) => !hung.includes(source))) {
      const name = projectPath(realPath(step.declaration.source?.folder as string), realLocation(path));
      const spelt = isAbsolute(name) ? projectPath(step.declaration.source?.folder as string, path) : name;
      if (isAbsolute(spelt)) continue;
      found.push({ ...(await explainInput(project, step, spelt)), exists: existsSync(path) });
    }
  }
  const known = found.map(({ explanation }) => explanation).filter(({ items }) => items.length > 0);
  if (known[0])
    return { ...known[0], items: known.filter(({ path }) => path === known[0]?.path).flatMap(({ items }) => items) };
  const best = found.find(({ exists }) => exists) ?? found.find(({ state }) => state.kind === "removed");
  if (best) return best.explanation;
  const fallback =
    (await explainUnwritten(project, inSight)) ?? (hung.length > 0 ? found.at(-1)?.explanation : undefined);
  if (fallback) return fallback;
  throw new UserError(
    inSight.some(existsSync)
      ? `${given} lies in no input folder, and mafw did not write it.`
      : `There is no file ${given}, and mafw knows of none.`,
  );
}

/** A path that fits a step's `output`, and that no item has written: the items that failed or wait tell why. */
async function explainUnwritten(
  project: Tables & StepGraph,
  paths: readonly string[],
): Promise<Explanation | undefined> {
  for (const step of project.steps) {
    const patterns = templatesIn(step.planned.params.output).map((template) =>
      patternOf(locate(project.plan.folder, template.endsWith("/") ? `${template}{}` : template)),
    );
    const path = paths.find((candidate) => patterns.some((pattern) => pattern.test(candidate)));
    if (path === undefined || existsSync(path)) continue;
    const keys = step.kind === "whole" ? [wholeItem] : [...step.problems.keys()].slice(0, mostListed);
    const items: ItemExplanation[] = [];
    for (const key of keys.filter((key) => key !== stepItself)) items.push(await explainItem(project, step, key));
    const summary = `${step.name} has not written it. ${step.problems.get(stepItself)?.message ?? ""}`.trimEnd();
    return { path: projectPath(project.plan.folder, path), kind: "output", summary, items, ...noProvenance };
  }
  return undefined;
}

function patternOf(template: string): RegExp {
  const literals = template.split(/\{[^{}]*\}/).map((text) => text.replace(/[^\w/]/g, "\\$&"));
  return new RegExp(`^${literals.join(".*")}$`);
}

export async function explainOutput(
  project: Tables & StepGraph,
  path: string,
  effort?: Effort,
): Promise<Explanation | undefined> {
  if (project.records.length === 0) return undefined;
  const outputs = new Outputs(project);
  const spellings = [outputs.stored(path), projectPath(realPath(project.plan.folder), realLocation(path))];
  const [output] = (await outputs.find(spellings)).values();
  if (!output) return undefined;
  const step = project.stepWithId(output.stepId);
  const base = { path: output.path, kind: "output" } as const;
  if (!step) {
    const owner = project.records.find(({ id }) => id === output.stepId);
    const summary = owner
      ? `It was written by ${owner.name}, which this steering file does not run.`
      : "Nothing owns it any more, so it goes to the trash.";
    return { ...base, summary, items: [], ...noProvenance };
  }
  const summary = outputs.isIntact(output)
    ? `It was written by ${step.name}.`
    : `It is missing or altered, so ${step.name} will write it again.`;
  const result = { step, item: output.item, output: outputs.absolute(output.path) };
  return { ...base, summary, ...(await origins(project, step, output.item, result, effort)) };
}

/** Explains an item and the items before it that concern the same rows, and traces one of its results. */
export async function origins(
  project: Tables & StepGraph,
  step: Step,
  key: string,
  result: Result,
  effort?: Effort,
): Promise<Provenance & Pick<Explanation, "items" | "excluded">> {
  const items = [await explainItem(project, step, key)];
  const table = step.dependencies?.itemTable;
  if (table) {
    const rows = [...(await rowsOfItems(project, step, [key])).values()];
    for (const earlier of step.upstream.toReversed()) {
      for (const route of earlier.itemTable
        ? routesBetween(project.schema, table.name, earlier.itemTable).slice(0, 1)
        : []) {
        const start = rows.map((row) => (route[0]?.fromColumns ?? table.primaryKey).map((name) => row[name] ?? null));
        for (const other of (await followRoute(project, route, start)).slice(0, mostListed))
          items.push(await explainItem(project, earlier, other));
      }
    }
  }
  for (const earlier of step.kind === "whole" ? step.upstream : []) {
    const failed = [...earlier.problems.values()].filter(({ state }) => state === "failed").slice(0, mostListed);
    for (const { item } of failed) items.push(await explainItem(project, earlier, item));
  }
  const sources = step.dependencies?.fileRoute ? [] : step.upstream.filter(({ kind }) => kind === "file");
  let excluded = 0;
  for (const { id } of sources) excluded += (await tally(project, id)).excluded;
  return { items, ...(await traceProvenance(project, result, effort)), ...(excluded > 0 && { excluded }) };
}

async function explainInput(
  project: Tables & StepGraph,
  source: Step,
  given: string,
  hung = false,
): Promise<ExplainedInput> {
  const { folder, folders } = source.declaration.source ?? {};
  const name = folders && !hung && look(`${folder}/${given || "."}`).kind === "folder" ? `${given || "."}/` : given;
  const entry = await project.ledger.entry(source.id, name);
  const state: InputState = hung ? { kind: "offline" } : await stateOfInput(project, source, name);
  const checksum = checksumIn(entry?.inputs ?? "");
  const items = entry || source.problems.has(name) ? [await explainItem(project, source, name)] : [];
  const table = project.schema.tables.get(source.writes[0] as string);
  const ownKeys = table
    ? [...(readOwnedRows(entry?.ownedRows).get(table.name) ?? [])].map((key) => valuesOfKey(key, table))
    : [];
  for (const step of ownKeys.length > 0 ? project.steps.filter(({ upstream }) => upstream.includes(source)) : []) {
    const route = routeToSource(project, step, table?.name as string);
    if (step.kind === "whole") items.push(await explainItem(project, step, wholeItem));
    else if (route) {
      for (const key of (await followRoute(project, reversed(route), ownKeys)).slice(0, mostListed))
        items.push(await explainItem(project, step, key));
    }
  }
  const files = checksum ? [{ name, checksum, source: source.name, certain: true }] : [];
  const summary = describeInput(state, source, project.plan);
  const mark = project.marks.of(pathIn(source, name));
  return {
    state,
    explanation: { path: name, kind: "input", summary, items, ...noProvenance, files, fileCount: files.length, mark },
  };
}

/** From a step's items to the rows of the source that their files are, or were made from. */
function routeToSource(project: Tables & StepGraph, step: Step, sourceTable: string): Route | undefined {
  const table = fileTableOf(step);
  if (table === sourceTable) return step.dependencies?.fileRoute;
  if (table === undefined || !outputTablesOf(project).includes(table)) return undefined;
  const [onwards] = chains(project.schema, table, sourceTable);
  return onwards && [...(step.dependencies?.fileRoute ?? []), ...onwards];
}
