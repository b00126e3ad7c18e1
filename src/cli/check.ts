import { existsSync } from "node:fs";
import { type Database, DatabaseError } from "../db/database.js";
import { openDatabase } from "../db/open.js";
import type { Schema } from "../db/table.js";
import { openForReading, viewProject } from "../engine/inspection.js";
import type { Project } from "../engine/project.js";
import type { Step } from "../engine/step.js";
import { builtIns } from "../library/index.js";
import { Findings } from "../steering/findings.js";
import { loadPlan } from "../steering/load-plan.js";
import type { Plan } from "../steering/plan.js";
import { describeMistake, UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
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
    // Tables may also come from a processor that does not name them, so then an unknown one proves nothing.
    const namesAllTables =
      !isBlind && project.steps.every(({ writes, kind }) => writes.length > 0 || kind === "row" || kind === "whole");
    for (const step of project.steps) {
      checkFiles(step, findings);
      const doubts = new Findings();
      checkTables(step, project, doubts);
      (namesAllTables ? findings.mistakes : findings.warnings).push(...doubts.mistakes);
    }
    return project.steps;
  } finally {
    await db.close();
  }
}

/** Only warnings: a drive may be mounted later, and an earlier step may write the file. */
function checkFiles({ name, declaration: { source, dependsOn = [] }, planned }: Step, { warnings }: Findings): void {
  for (const path of [...(source ? [source.folder] : []), ...dependsOn].filter((needed) => !existsSync(needed))) {
    warnings.push({ message: `${name} needs ${path}, which does not exist.`, at: planned.placeOf() });
  }
}

function checkTables({ itemTable, planned }: Step, project: Project, findings: Findings): void {
  if (itemTable === undefined) return;
  const defined = [...project.models.values()].map(({ table }) => [table.name, table] as const);
  const schema: Schema = { ...project.schema, tables: new Map([...defined, ...project.schema.tables]) };
  const known = [...schema.tables.keys(), ...schema.views.keys(), ...project.steps.flatMap(({ writes }) => writes)];
  if (schema.tables.has(itemTable))
    findings.attempt(() => planned.filter?.where(itemTable, schema, project.db.dialect));
  else if (!known.includes(itemTable)) {
    const message = `for_each names "${itemTable}", which is not in the database and which no processor writes.`;
    findings.add(new UserError({ message, hint: didYouMean(itemTable, known) }), planned.placeOf("for_each"));
  }
}

function summaryOf({ kind, itemTable, writes, planned }: Step): string {
  const items = { file: "each file", row: `each row of ${itemTable}`, whole: "once", undeclared: "on every sync" }[
    kind
  ];
  const selected = planned.filter && kind === "row" ? ` where ${planned.filter.description}` : "";
  return `${items}${selected}${writes.length > 0 ? ` -> ${writes.join(", ")}` : ""}`;
}
