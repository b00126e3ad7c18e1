import { existsSync } from "node:fs";
import { isAbsolute } from "node:path";
import { reversed, routesBetween } from "../../db/relations.js";
import { hangs } from "../../sources/hanging.js";
import { look } from "../../sources/listing.js";
import { nameRules } from "../../sources/names.js";
import { readVersion } from "../../sources/read-version.js";
import type { SourceSettings } from "../../sources/settings.js";
import { UserError } from "../../util/errors.js";
import { projectPath, realLocation, realPath } from "../../util/paths.js";
import { locate } from "../../util/volumes.js";
import { readMissing } from "../files/missing-files.js";
import { followRoute } from "../invalidation/changes.js";
import type { Project } from "../model/project.js";
import { filesOfRows, labelsOf, rowsOfItems } from "../model/row-files.js";
import { type Step, wholeItem } from "../model/step.js";
import { Outputs } from "../outputs/outputs.js";
import { ownPaths } from "../outputs/protected-files.js";
import { heldMessage } from "../report.js";
import { type HistoryEvent, recentEvents } from "../store/history.js";
import type { LedgerEntry } from "../store/ledger.js";
import { readOwnedFiles, readOwnedRows, valuesOfKey } from "../store/owned-rows.js";
import { stepItself } from "../store/problems.js";
import { checksumIn, explainReason, whyStale } from "../store/reasons.js";
import { coverage } from "./status.js";

/** The state of one item, and how it came to be. */
export interface ItemExplanation {
  readonly processor: string;
  readonly item: string;
  readonly state: LedgerEntry["state"] | "waiting" | "offline" | "not run";
  /** Why it failed, was skipped, or waits. */
  readonly message?: string | undefined;
  readonly ranAt?: string | undefined;
  readonly ranBecause?: string | undefined;
  /** Why the next `sync` will run it. */
  readonly dueBecause?: string | undefined;
  readonly note?: string | undefined;
  readonly covers?: string | undefined;
  readonly rows: Readonly<Record<string, number>>;
  readonly outputs: readonly string[];
  readonly reads: readonly string[];
  readonly parameters: Readonly<Record<string, unknown>>;
  /** Newest first. */
  readonly history: readonly HistoryEvent[];
}

export interface Explanation {
  readonly path: string;
  readonly kind: "input" | "output" | "row";
  readonly summary: string;
  readonly items: readonly ItemExplanation[];
  /** The input files behind it: the first of them, and how many there are. */
  readonly files: readonly { readonly name: string; readonly checksum: string | undefined }[];
  readonly fileCount: number;
}

const mostListed = 20;

/** Explains an input or output file, named from the working directory, the project's folder or a source's folder. */
export async function explainPath(project: Project, given: string): Promise<Explanation> {
  const sources = project.steps.filter(({ kind }) => kind === "file");
  const folders = [
    process.cwd(),
    project.plan.folder,
    ...sources.map(({ declaration }) => declaration.source?.folder as string),
  ];
  const hung: Step[] = [];
  for (const step of sources) if (await hangs(step.declaration.source as SourceSettings)) hung.push(step);
  const found: { known: boolean; exists: boolean; explanation: Explanation }[] = [];
  const inSight: string[] = [];
  for (const path of new Set(folders.map((folder) => locate(project.plan.folder, given, folder)))) {
    const nameIn = ({ declaration }: Step): string => projectPath(declaration.source?.folder as string, path);
    const unseen = hung.find((step) => !isAbsolute(nameIn(step)));
    if (unseen) {
      const explanation = await explainInput(project, unseen, nameIn(unseen), true);
      found.push({ known: explanation.items.length > 0, exists: false, explanation });
      continue;
    }
    inSight.push(path);
    const output = await explainOutput(project, path);
    if (output) return output;
    for (const step of sources.filter((source) => !hung.includes(source))) {
      const name = projectPath(realPath(step.declaration.source?.folder as string), realLocation(path));
      const spelt = isAbsolute(name) ? projectPath(step.declaration.source?.folder as string, path) : name;
      if (isAbsolute(spelt)) continue;
      const explanation = await explainInput(project, step, spelt);
      found.push({ known: explanation.items.length > 0, exists: existsSync(path), explanation });
    }
  }
  const known = found.filter((candidate) => candidate.known).map(({ explanation }) => explanation);
  if (known[0])
    return { ...known[0], items: known.filter(({ path }) => path === known[0]?.path).flatMap(({ items }) => items) };
  const best =
    found.find(({ exists }) => exists) ?? found.find(({ explanation }) => explanation.summary.startsWith("It is gone"));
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
async function explainUnwritten(project: Project, paths: readonly string[]): Promise<Explanation | undefined> {
  for (const step of project.steps) {
    const { output } = step.planned.params;
    const patterns = [output]
      .flat()
      .flatMap((template) => (typeof template === "string" ? patternOf(locate(project.plan.folder, template)) : []));
    const path = paths.find((candidate) => patterns.some((pattern) => pattern.test(candidate)));
    if (path === undefined || existsSync(path)) continue;
    const keys = step.kind === "whole" ? [wholeItem] : [...step.problems.keys()].slice(0, mostListed);
    const items: ItemExplanation[] = [];
    for (const key of keys.filter((key) => key !== stepItself)) items.push(await explainItem(project, step, key));
    const summary = `${step.name} has not written it. ${step.problems.get(stepItself)?.message ?? ""}`.trimEnd();
    return { path: projectPath(project.plan.folder, path), kind: "output", summary, items, files: [], fileCount: 0 };
  }
  return undefined;
}

function patternOf(template: string): RegExp {
  const literals = template.split(/\{[^{}]*\}/).map((text) => text.replace(/[^\w/]/g, "\\$&"));
  return new RegExp(`^${literals.join(".*")}$`);
}

export async function explainOutput(project: Project, path: string): Promise<Explanation | undefined> {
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
    return { ...base, summary, items: [], files: [], fileCount: 0 };
  }
  const summary = outputs.isIntact(output)
    ? `It was written by ${step.name}.`
    : `It is missing or altered, so ${step.name} will write it again.`;
  return { ...base, summary, ...(await origins(project, step, output.item)) };
}

/** Explains an item, the items before it that concern the same rows, and the files behind them. */
export async function origins(
  project: Project,
  step: Step,
  key: string,
): Promise<Pick<Explanation, "items" | "files" | "fileCount">> {
  const items = [await explainItem(project, step, key)];
  const table = step.dependencies?.itemTable;
  if (step.kind === "file") {
    return {
      items,
      files: [{ name: key, checksum: checksumIn((await project.ledger.entry(step.id, key))?.inputs ?? "") }],
      fileCount: 1,
    };
  }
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
    const [file] = await filesOfRows(project, step, rows);
    if (file) return { items, files: [{ name: file.name, checksum: file.checksum }], fileCount: 1 };
  }
  const files: { name: string; checksum: string | undefined }[] = [];
  let fileCount = 0;
  for (const { id } of step.upstream.filter(({ kind }) => kind === "file")) {
    const from = "from mafw_item where step_id = ? and state = 'done'";
    fileCount += (await project.db.values<[number]>(`select count(*) ${from}`, [id]))[0]?.[0] ?? 0;
    const first = await project.db.values<[string, string]>(
      `select item, inputs ${from} order by item limit ${mostListed}`,
      [id],
    );
    files.push(...first.map(([name, inputs]) => ({ name, checksum: checksumIn(inputs) })));
  }
  for (const earlier of step.upstream) {
    const failed = [...earlier.problems.values()].filter(({ state }) => state === "failed").slice(0, mostListed);
    for (const { item } of step.kind === "whole" ? failed : []) items.push(await explainItem(project, earlier, item));
  }
  return { items, files, fileCount };
}

async function explainInput(project: Project, source: Step, given: string, hung = false): Promise<Explanation> {
  const { folder, folders } = source.declaration.source ?? {};
  const name = folders && !hung && look(`${folder}/${given || "."}`).kind === "folder" ? `${given || "."}/` : given;
  const entry = source.id === 0 ? undefined : await project.ledger.entry(source.id, name);
  const summary = hung ? offlineSummary(source) : await summaryOfInput(project, source, name, entry);
  const checksum = checksumIn(entry?.inputs ?? "");
  const items = entry || source.problems.has(name) ? [await explainItem(project, source, name)] : [];
  const table = project.schema.tables.get(source.writes[0] as string);
  const ownKeys = table
    ? [...(readOwnedRows(entry?.ownedRows).get(table.name) ?? [])].map((key) => valuesOfKey(key, table))
    : [];
  for (const step of ownKeys.length > 0 ? project.steps.filter(({ upstream }) => upstream.includes(source)) : []) {
    const route = step.dependencies?.fileRoute;
    if (step.kind === "whole") items.push(await explainItem(project, step, wholeItem));
    else if (route && (route.at(-1)?.to ?? step.itemTable) === table?.name) {
      for (const key of (await followRoute(project, reversed(route), ownKeys)).slice(0, mostListed))
        items.push(await explainItem(project, step, key));
    }
  }
  return {
    path: name,
    kind: "input",
    summary,
    items,
    files: checksum ? [{ name, checksum }] : [],
    fileCount: checksum ? 1 : 0,
  };
}

const offlineSummary = ({ name }: Step): string =>
  `The folder of ${name} is offline, so nothing is known of the file, and nothing is deleted.`;

async function summaryOfInput(
  project: Project,
  source: Step,
  name: string,
  entry: LedgerEntry | undefined,
): Promise<string> {
  const settings = source.declaration.source as SourceSettings;
  const path = `${settings.folder}/${name}`;
  const own = ownPaths(project, [source]).map((file) => projectPath(realPath(settings.folder), file));
  const sighting = look(path);
  if (look(settings.folder).kind !== "folder") return offlineSummary(source);
  if (sighting.kind === "odd") return sighting.skipReason.message;
  if (sighting.kind === "folder") return "It is a folder. Name one of its files.";
  if (sighting.kind === "absent") {
    const state = entry && (await readMissing(project.db, source.id)).get(name);
    const [last] = source.id === 0 ? [] : await recentEvents(project.db, 1, { step: source.name, item: name });
    if (!entry)
      return last
        ? `It is gone, and has no results since ${new Date(last.at).toISOString()}.`
        : "There is no such file.";
    return state === "held"
      ? heldMessage
      : state === "kept"
        ? "It is gone. Its results are kept, and cannot be reproduced."
        : "It is gone, which the next pass will deal with.";
  }
  const leftOut = nameRules(settings, own).whyNot(name);
  if (leftOut) return `${source.name} leaves it out, because ${leftOut}.`;
  if (!entry)
    return `It is new. ${source.name} takes it in its next pass, once it has been unchanged for ${settings.settle ?? project.plan.watch.settle} s.`;
  try {
    const unchanged = readVersion(path)?.checksum === checksumIn(entry.inputs);
    return unchanged ? `It is as ${source.name} last saw it.` : `It has changed since ${source.name} last saw it.`;
  } catch {
    return "It cannot be read just now.";
  }
}

export async function explainItem(project: Project, step: Step, key: string): Promise<ItemExplanation> {
  const entry = step.id === 0 ? undefined : await project.ledger.entry(step.id, key);
  const recordProblems = step.recordProblems.filter(({ item }) => item === key);
  const disputed = recordProblems[0] && {
    state: recordProblems.some(({ state }) => state === "failed") ? ("failed" as const) : ("waiting" as const),
    message: recordProblems.map(({ message }) => message).join("\n"),
  };
  const problem = step.problems.get(key) ?? disputed;
  const [item = key] = await labelsOf(project, step, [key]);
  const filtered =
    step.kind === "row" && step.planned.filter && !(await rowsOfItems(project, step, [key], true)).has(key);
  const due = entry?.state === "blocked" || filtered ? undefined : whyStale(entry, step.recipe);
  const events =
    step.id === 0
      ? []
      : [
          ...(await recentEvents(project.db, 5, { step: step.name, item })),
          ...(await recentEvents(project.db, 5, { step: step.name, item: null })).filter(
            ({ kind }) => kind === "recipe",
          ),
        ];
  const ran = entry && entry.state !== "blocked";
  return {
    processor: step.name,
    item,
    state: problem?.state ?? entry?.state ?? "not run",
    message:
      problem?.message ??
      (entry?.state === "blocked" ? (entry.note ?? undefined) : filtered ? "The filter leaves it out." : undefined),
    ranAt: ran ? new Date(entry.ranAt).toISOString() : undefined,
    ranBecause: ran ? explainReason(entry.reason) : undefined,
    dueBecause: due && explainReason(due),
    note: (ran && entry.note) || undefined,
    covers: await coverage(project, step),
    rows: Object.fromEntries([...readOwnedRows(entry?.ownedRows)].map(([table, keys]) => [table, keys.size])),
    outputs: readOwnedFiles(entry?.ownedFiles),
    reads: project.readsOf(step),
    parameters: step.planned.recipeParams,
    history: events.sort((a, b) => b.at - a.at).slice(0, 5),
  };
}
