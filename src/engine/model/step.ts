import { statSync } from "node:fs";
import { emptyTrace, type ReadTrace } from "../../db/read-tracer.js";
import type { Route } from "../../db/relations.js";
import type { TableDefinition } from "../../db/table.js";
import type { TableModel } from "../../db/table-model.js";
import { settingsOf } from "../../executors/errors.js";
import type { TaskSpec } from "../../executors/job.js";
import { type Declaration, type TableRef, tableNameOf } from "../../processor/declaration.js";
import type { Plan, PlannedStep } from "../../steering/plan.js";
import { checksumFile, digest } from "../../util/checksum.js";
import { fromSnapshot } from "../../util/config-snapshot.js";
import { UserError } from "../../util/errors.js";
import { projectPath, realPath } from "../../util/paths.js";
import type { Problem } from "../store/problems.js";
import type { RecordProblem } from "../store/record-problems.js";
import { DueQueue } from "./due-queue.js";
import { databaseFiles } from "./own-files.js";

/** A table whose changes make a step's items due. */
export interface Watch {
  readonly table: string;
  /** From a changed row to the items that it concerns; undefined if it concerns them all. */
  readonly route: Route | undefined;
  /** The columns of a changed row that the route starts from. */
  readonly columns: readonly string[];
}

/** How a step is connected to the tables as they are now. */
export interface Dependencies {
  readonly itemTable: TableDefinition | undefined;
  readonly watches: readonly Watch[];
  /** From the item's row to the row that names its file. */
  readonly fileRoute: Route | undefined;
  readonly task: Omit<TaskSpec, "revision">;
  readonly signature: string;
}

/** What a step's items are: the files of a source, the rows of a table, or all that it reads. */
export type StepKind = "file" | "row" | "whole" | "undeclared";

/** The key of the one item of a step that does not loop. */
export const wholeItem = "";

export interface Counts {
  processed: number;
  removed: number;
  skipped: number;
  failed: number;
}

export const noCounts = (): Counts => ({ processed: 0, removed: 0, skipped: 0, failed: 0 });

/** One entry of `processors_to_run`, as the engine runs it. */
export class Step {
  readonly planned: PlannedStep;
  readonly name: string;
  readonly declaration: Declaration;
  readonly kind: StepKind;
  readonly itemTable: string | undefined;
  readonly reads: readonly string[];
  /** A step that combines gains tables as its records call for them. */
  writes: readonly string[];
  /** The checksums of the files in its recipe. */
  readonly recipeFiles: Readonly<Record<string, string>>;
  readonly recipe: string;

  /** Its row in `mafw_step`; 0 until it has one. */
  id = 0;
  /** Undefined for a processor that declares nothing, and while its table is missing. */
  dependencies: Dependencies | undefined;
  /** The tables in which an item needs an earlier step's results, or is blocked. */
  awaits: readonly string[] = [];
  /** What it reads beyond the ordinary tables and views that it names. */
  trace: ReadTrace = emptyTrace();
  /** Why it may not run: what it reads cannot be tracked, or cannot be read just now. */
  refusal: string | undefined;
  /** The steps whose results it depends on, directly or not. */
  upstream: readonly Step[] = [];
  readonly due = new DueQueue();
  readonly problems = new Map<string, Problem>();
  recordProblems: readonly RecordProblem[] = [];
  /** Since the engine started. */
  readonly counts = noCounts();
  /** Like `counts.failed`, but an item counts each time that it fails. */
  failures = 0;
  /** Items whose file or output another program has just been found to hold open. */
  readonly foundInUse = new Set<string>();
  /** Rises whenever a violation begins or ends. */
  violationChanges = 0;

  constructor(
    planned: PlannedStep,
    declaration: Declaration | undefined,
    plan: Plan,
    models: ReadonlyMap<string, TableModel>,
  ) {
    const nameOf = (table: TableRef): string => models.get(tableNameOf(table))?.table.name ?? tableNameOf(table);
    this.planned = planned;
    this.name = planned.name;
    this.declaration = declaration ?? {};
    this.kind = !declaration ? "undeclared" : declaration.source ? "file" : declaration.forEach ? "row" : "whole";
    this.itemTable = this.kind === "row" ? nameOf(declaration?.forEach as TableRef) : undefined;
    this.reads = declaration?.reads?.map(nameOf) ?? [];
    this.writes = declaration?.writes?.map(nameOf) ?? [];
    this.recipeFiles = recipeFilesOf(this.declaration, plan);
    this.recipe = digest([settingsOf(planned), Object.values(this.recipeFiles)]);
    const reserved = this.writes.find((table) => /^mafw_/i.test(table));
    if (reserved)
      throw this.mistake(
        `The table name "${reserved}" is reserved: names that start with mafw_ are mafw's own.`,
        "table",
      );
  }

  mistake(message: string, key?: string, hint?: string): UserError {
    return new UserError({ message, at: this.planned.placeOf(key), hint });
  }
}

function recipeFilesOf({ dependsOn = [] }: Declaration, plan: Plan): Record<string, string> {
  const database = databaseFiles(plan).map(realPath);
  const checksum = (path: string): string => {
    try {
      return statSync(path).isFile() ? checksumFile(path) : "not a file";
    } catch {
      return "missing";
    }
  };
  return Object.fromEntries(
    dependsOn
      .filter((path) => !database.includes(realPath(path)))
      .map((path) => [projectPath(plan.folder, path), fromSnapshot("checksum", path, () => checksum(path))]),
  );
}

/** A plan's steps in the listed order, and its models by model name and by table name. */
export function stepsOf(plan: Plan): { steps: Step[]; models: Map<string, TableModel> } {
  const declared = plan.steps.map((planned) => ({ planned, declaration: planned.create().declare() }));
  const referred = declared.flatMap(({ declaration: d }) => [d?.forEach, ...(d?.reads ?? []), ...(d?.writes ?? [])]);
  const all = [...plan.models, ...referred.filter((table) => typeof table === "object")];
  const models = new Map([
    ...all.map((model) => [model.name, model] as const),
    ...all.map((model) => [model.table.name, model] as const),
  ]);
  // Running a declared processor twice would find nothing left to do.
  const steps = declared
    .filter(
      ({ planned, declaration }, at) =>
        !declaration || plan.steps.findIndex(({ name }) => name === planned.name) === at,
    )
    .map(({ planned, declaration }) => new Step(planned, declaration, plan, models));
  return { steps, models };
}
