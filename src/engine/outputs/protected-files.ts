import { realFolder } from "../../sources/mounts.js";
import { nameRules } from "../../sources/names.js";
import { folderOf } from "../../sources/paths.js";
import { marksFileIn } from "../../steering/marks-file.js";
import { nameBelow } from "../../util/file-identity.js";
import { realLocation, realPath } from "../../util/paths.js";
import type { StepGraph, Store } from "../model/context.js";
import { databaseFiles, stateFolder } from "../model/own-files.js";
import type { Step } from "../model/step.js";

/**
 * The real paths of what mafw itself reads and writes in a project, which no output replaces. A source names itself as
 * `steps`: it does not import these, and a file that another step's recipe names may well be data.
 */
export function ownPaths({ plan, steps: all }: StepGraph, steps: readonly Step[] = all): string[] {
  const recipeFiles = steps.flatMap(({ declaration }) => declaration.dependsOn ?? []);
  const logs = process.platform === "linux" ? [1, 2].map((descriptor) => realPath(`/proc/self/fd/${descriptor}`)) : [];
  return [
    ...[stateFolder(plan), marksFileIn(plan.folder), ...databaseFiles(plan), ...plan.files, ...recipeFiles].map(
      realLocation,
    ),
    ...logs,
  ];
}

/** Whether a file is, or would be taken as, the input of a source: of this steering file's or any other's. */
export async function isSourceInput(
  project: Store & StepGraph,
  path: string,
  { onlyImported = false } = {},
): Promise<boolean> {
  const real = realLocation(path);
  for (const record of project.records) {
    const name = record.source ? nameBelow(realFolder(project.folderOf(record)), real) : undefined;
    if (name === undefined) continue;
    const settings = project.stepWithId(record.id)?.declaration.source;
    if (!onlyImported && settings && nameRules(settings).whyNot(name) === undefined) return true;
    if (await project.ledger.entry(record.id, name)) return true;
  }
  return false;
}

/** Whether a real path lies in a source's folder. `onlyScanned` leaves out the subfolders that the source does not enter. */
export function liesInSource(project: StepGraph, real: string, { onlyScanned }: { onlyScanned: boolean }): boolean {
  return project.records.some((record) => {
    const name = record.source ? nameBelow(realFolder(project.folderOf(record)), real) : undefined;
    const settings = project.stepWithId(record.id)?.declaration.source;
    return name !== undefined && (!onlyScanned || !settings || nameRules(settings).reaches(folderOf(name)));
  });
}
