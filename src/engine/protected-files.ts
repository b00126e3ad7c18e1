import { realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { projectPath } from "../executors/file-collector.js";
import { nameRules } from "../sources/names.js";
import { type Project, stateFolder } from "./project.js";

/** The path with the links in its folders resolved, as far as they exist. A link at its end stays. */
export function realLocation(path: string): string {
  const folder = dirname(path);
  return folder === path ? path : join(realFolder(folder), basename(path));
}

export function realFolder(folder: string): string {
  try {
    return realpathSync.native(folder);
  } catch {
    return realLocation(folder);
  }
}

/** The real paths of what mafw itself reads and writes in a project, which no source imports and no output replaces. */
export function ownPaths({ plan, db, steps }: Project): string[] {
  const database = db.settings.engine === "sqlite" ? db.settings.path : undefined;
  const databaseFiles = database ? ["", "-wal", "-shm", "-journal", "-lock", "-lock-journal"].map((suffix) => database + suffix) : [];
  const recipeFiles = steps.flatMap(({ declaration }) => declaration.dependsOn ?? []);
  const logs = process.platform === "linux" ? [1, 2].map((descriptor) => realFolder(`/proc/self/fd/${descriptor}`)) : [];
  return [...[stateFolder(plan), ...databaseFiles, ...plan.files, ...recipeFiles].map(realLocation), ...logs];
}

/** Whether a file is, or would be taken as, the input of a source: of this steering file's or any other's. */
export async function isSourceInput(project: Project, path: string, { onlyImported = false } = {}): Promise<boolean> {
  const real = realLocation(path);
  for (const record of project.records) {
    const name = record.source ? projectPath(realFolder(project.folderOf(record)), real) : real;
    if (isAbsolute(name)) continue;
    const settings = project.stepWithId(record.id)?.declaration.source;
    if (!onlyImported && settings && nameRules(settings).whyNot(name) === undefined) return true;
    if (await project.ledger.entry(record.id, name)) return true;
  }
  return false;
}
