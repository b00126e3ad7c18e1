import { isDatabaseOutage } from "../../executors/errors.js";
import type { Progress } from "../../processor/surroundings.js";
import { messageOf } from "../../util/errors.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import type { Step } from "../model/step.js";
import { recordEvents } from "../store/history.js";
import { setStepProblem } from "../store/problems.js";

export interface UndeclaredOptions {
  readonly signal: AbortSignal;
  /** Wraps each run of a processor that declares nothing. What it throws is that processor's failure. */
  readonly aroundUndeclared?: (<T>(step: Step, run: () => Promise<T>) => Promise<T>) | undefined;
}

const missingTableHint = "Export its model from the plugin, or call Model.in(this).createTable() first.";

/**
 * Runs a processor that declares nothing, as MAFw would. Its writes reach the engine through the change log, like
 * anyone's. Returns whether it wants the run to end.
 */
export async function runUndeclared(
  project: Tables & StepGraph & Environment,
  step: Step,
  { signal, aroundUndeclared = (_, run) => run() }: UndeclaredOptions,
  onProgress: (progress: Progress) => void,
): Promise<{ aborted: boolean }> {
  const { db, plan, log, clock } = project;
  const { name, filter, newOnly, builtIn, create } = step.planned;
  let failure: string | undefined;
  let aborted = false;
  try {
    if (!builtIn) await createMissingTables(project);
    const instance = create({ filter, newOnly, database: db, models: plan.models, log, signal, onProgress });
    const status = await aroundUndeclared(step, () => instance.execute());
    if (signal.aborted) return { aborted: true };
    aborted = status === "aborted";
    if (status !== "successful") failure = aborted ? "It aborted the run." : "It reported that it failed.";
  } catch (error) {
    if (isDatabaseOutage(error, db.dialect)) throw error;
    if (error instanceof Error && error.stack) log.debug(error.stack);
    const hint = !builtIn && db.dialect.classify(error) === "missing-table" ? `. ${missingTableHint}` : "";
    [failure, aborted] = [messageOf(error) + hint, true];
  }
  const kind = failure === undefined ? "processed" : "failed";
  step.counts[kind]++;
  if (failure !== undefined) log.error(`${name} failed: ${failure}`);
  await setStepProblem(db, step, failure);
  await recordEvents(db, [
    { at: clock.now(), step: name, item: null, kind, message: failure ?? "Ran because it declares nothing." },
  ]);
  return { aborted };
}

/** Nothing tells which tables a plugin's processor needs, so it gets those of all exported models. */
async function createMissingTables({ db, plan, schema, log }: Tables & StepGraph & Environment): Promise<void> {
  for (const model of plan.models) {
    if (schema.tables.has(model.table.name) || schema.views.has(model.table.name)) continue;
    // It may refer to a table that the processor is about to make.
    await model.ensure(db).catch((error: unknown) => {
      if (isDatabaseOutage(error, db.dialect)) throw error;
      log.warn(`The table of ${model.name} cannot be created yet: ${messageOf(error)}`);
    });
  }
}
