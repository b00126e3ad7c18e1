import { isDatabaseTrouble } from "../executors/trouble.js";
import type { Progress } from "../processor/surroundings.js";
import { messageOf } from "../util/errors.js";
import type { EngineOptions } from "./engine.js";
import { recordEvents } from "./history.js";
import { setStepProblem } from "./problems.js";
import type { Project } from "./project.js";
import type { Step } from "./step.js";

/**
 * Runs a processor that declares nothing, as MAFw would. Its writes reach the engine through the change log, like
 * anyone's. Returns whether it wants the run to end.
 */
export async function runUndeclared(
  project: Project,
  step: Step,
  { signal, aroundUndeclared = (_, run) => run() }: EngineOptions,
  onProgress: (progress: Progress) => void,
): Promise<{ aborted: boolean }> {
  const { db, plan, log } = project;
  const { name, params, filter, newOnly, processor } = step.planned;
  let failure: string | undefined;
  let aborted = false;
  try {
    const instance = new processor({
      name,
      params,
      filter,
      newOnly,
      folder: plan.folder,
      database: db,
      models: plan.models,
      log,
      signal,
      onProgress,
    });
    const status = await aroundUndeclared(step, () => instance.execute());
    if (signal.aborted) return { aborted: true };
    aborted = status === "aborted";
    if (status !== "successful") failure = aborted ? "It aborted the run." : "It reported that it failed.";
  } catch (error) {
    if (isDatabaseTrouble(error, db.dialect)) throw error;
    if (error instanceof Error && error.stack) log.debug(error.stack);
    [failure, aborted] = [messageOf(error), true];
  }
  const kind = failure === undefined ? "processed" : "failed";
  step.counts[kind]++;
  if (failure !== undefined) log.error(`${name} failed: ${failure}`);
  await setStepProblem(db, step, failure);
  await recordEvents(db, [
    { at: Date.now(), step: name, item: null, kind, message: failure ?? "Ran because it declares nothing." },
  ]);
  return { aborted };
}
