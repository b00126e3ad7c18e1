import { existsSync } from "node:fs";
import { type Database, DatabaseError } from "../db/database.js";
import { openDatabase } from "../db/open.js";
import type { Schema } from "../db/table.js";
import { openForReading, viewProject } from "../engine/inspect/read-only-project.js";
import type { Project } from "../engine/model/project.js";
import { sqlWarnings } from "../engine/model/sql-warnings.js";
import type { Step } from "../engine/model/step.js";
import { surveyVolumes } from "../engine/outputs/volumes.js";
import { builtIns } from "../library/index.js";
import { hangs } from "../sources/hanging.js";
import { Findings } from "../steering/findings.js";
import { loadPlan } from "../steering/load-plan.js";
import { checkMarksFile } from "../steering/marks-file.js";
import type { Plan } from "../steering/plan.js";
import { describeMistake, type Mistake } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { checkColumns } from "./check-columns.js";
import type { EngineCommandOptions, JsonOptions } from "./options.js";
import { aligned, print, printable, printJson } from "./output.js";

/** Finds what can be found wrong with a steering file without running it. It writes nothing. */
export async function checkCommand(
  file: string,
  { filter, json }: EngineCommandOptions & JsonOptions,
): Promise<number> {
  const findings = new Findings();
  let steps: readonly Step[] = [];
  try {
    steps = await checkPlan(await loadPlan({ file, filterFiles: filter }, builtIns), findings);
  } catch (error) {
    findings.add(error);
  }
  const { mistakes, warnings } = findings;
  if (json) {
    const processors = steps.map(({ name, planned }) => ({ name, filter: planned.filter?.description ?? null }));
    printJson({ valid: mistakes.length === 0, mistakes, warnings, processors });
    return mistakes.length === 0 ? 0 : 1;
  }
  for (const warning of warnings) process.stderr.write(`warning: ${printable(describeMistake(warning))}\n`);
  findings.throwIfAny();
  print([
    `No mistakes in ${file}. It runs, in this order:`,
    ...aligned(steps.map((step) => [`  ${step.name}`, summaryOf(step)])),
  ]);
  return 0;
}

/** Returns the steps in the order of the graph. */
async function checkPlan(plan: Plan, findings: Findings): Promise<readonly Step[]> {
  findings.warnings.push(...plan.warnings);
  let isBlind = false;
  const db: Database = await openForReading(plan).catch((error) => {
    if (!(error instanceof DatabaseError)) throw error;
    findings.warnings.push({ message: `The file was checked without its database. ${error.message}` });
    isBlind = true;
    return openDatabase({ engine: "sqlite", path: ":memory:" });
  });
  try {
    const project = await viewProject(plan, db);
    for (const { fault } of await surveyVolumes(db, plan.volumes))
      if (fault) findings.warnings.push({ message: fault });
    findings.attempt(() => checkMarksFile(plan.folder));
    const foreseen = await foresee(project);
    const warnings = await sqlWarnings(project);
    for (const step of project.steps) {
      const at = step.planned.placeOf("sql");
      if (step.refusal) findings.mistakes.push({ message: `${step.name} cannot run: ${step.refusal}`, at });
      for (const { message } of warnings.filter(({ processor }) => processor === step.name))
        findings.warnings.push({ message, at });
      await checkFiles(step, findings);
      const found = new Findings();
      checkTables(step, project, foreseen, found);
      if (found.mistakes.length === 0) await checkColumns(step, project, foreseen.unsettled, found);
      const isCertain = !isBlind && project.steps.every(namesItsTables);
      (isCertain ? findings.mistakes : findings.warnings).push(...found.mistakes);
      findings.warnings.push(...found.warnings);
    }
    return project.steps;
  } finally {
    await db.close();
  }
}

/** Only warnings: a drive may be mounted later, and an earlier step may write the file. */
async function checkFiles({ name, declaration, planned }: Step, { warnings }: Findings): Promise<void> {
  const { source, dependsOn = [] } = declaration;
  const hung = source && (await hangs(source));
  if (hung) warnings.push({ message: `${name} needs ${source.folder}, which does not answer.`, at: planned.placeOf() });
  for (const path of [...(source && !hung ? [source.folder] : []), ...dependsOn].filter(
    (needed) => !existsSync(needed),
  )) {
    warnings.push({ message: `${name} needs ${path}, which does not exist.`, at: planned.placeOf() });
  }
}

/** Beside a processor that does not, an unknown table or field proves nothing. */
const namesItsTables = ({ writes, kind }: Step): boolean => writes.length > 0 || kind === "row" || kind === "whole";

interface Foreseen {
  readonly schema: Schema;
  /** The tables whose columns the next sync settles: they have no rows yet, or their writer has changed. */
  readonly unsettled: readonly string[];
}

async function foresee({ db, schema, models, steps, records }: Project): Promise<Foreseen> {
  const tables = new Map([...[...models.values()].map(({ table }) => [table.name, table] as const), ...schema.tables]);
  const unsettled: string[] = [];
  for (const { id, recipe, writes } of steps) {
    const hasChanged = records.find((record) => record.id === id)?.recipe !== recipe;
    for (const name of writes) {
      if (!tables.has(name)) tables.set(name, { name, columns: [], primaryKey: [], foreignKeys: [], indexes: [] });
      const hasRows =
        schema.tables.has(name) && (await db.values(`select 1 from ${db.qualify(name)} limit 1`)).length > 0;
      if (models.has(name) ? schema.tables.has(name) && hasChanged : hasChanged || !hasRows) unsettled.push(name);
    }
  }
  return { schema: { ...schema, tables }, unsettled };
}

function checkTables(
  { itemTable, planned }: Step,
  { db }: Project,
  { schema, unsettled }: Foreseen,
  findings: Findings,
): void {
  if (itemTable === undefined) return;
  const known = [...schema.tables.keys(), ...schema.views.keys()];
  if (!known.includes(itemTable)) {
    const message = `for_each names "${itemTable}", which is not in the database and which no processor writes.`;
    findings.mistakes.push({ message, at: planned.placeOf("for_each"), hint: didYouMean(itemTable, known) });
    return;
  }
  const onIgnored = (mistake: Mistake): void => {
    findings.warnings.push({ ...mistake, message: `${mistake.message} The test is left out.` });
  };
  // The foreign keys of a table that is not settled are not known either.
  const options = { emptyTables: unsettled, skipUnrelated: unsettled.includes(itemTable), onIgnored };
  findings.attempt(() => planned.filter?.where(itemTable, schema, db.dialect, options));
}

function summaryOf({ kind, itemTable, writes, planned }: Step): string {
  const items = { file: "each file", row: `each row of ${itemTable}`, whole: "once", undeclared: "on every sync" }[
    kind
  ];
  const selected = planned.filter && kind === "row" ? ` where ${planned.filter.description}` : "";
  return `${items}${selected}${writes.length > 0 ? ` -> ${writes.join(", ")}` : ""}`;
}
