import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { isDatabaseOutage } from "../../executors/errors.js";
import type { Plan } from "../../steering/plan.js";
import { codeOf, messageOf } from "../../util/errors.js";
import { projectPath } from "../../util/paths.js";
import { isInUse, renameFile } from "../../util/platform/files.js";
import { rootless } from "../../util/platform/names.js";
import type { Environment, Store } from "../model/context.js";
import { stateFolder } from "../model/own-files.js";
import { recordEvents } from "../store/history.js";
import { removeEmptyTree } from "./empty-folders.js";

const keptMs = 7 * 24 * 3600 * 1000;

export const trashFolder = (plan: Plan): string => join(stateFolder(plan), "trash");

/**
 * Moves files into a new folder of the trash, named after the time. They keep their paths there: under `project` if
 * they lay in the project's folder, else under `root`. With `onInUse`, a file that another program holds open is passed over.
 */
export function moveToTrash(plan: Plan, files: readonly string[], onInUse?: (file: string) => void): void {
  if (files.length === 0) return;
  mkdirSync(trashFolder(plan), { recursive: true });
  const lot = mkdtempSync(join(trashFolder(plan), `${new Date().toISOString().replace(/[-:]|\.\d+/g, "")}-`));
  for (const file of files) {
    const stored = projectPath(plan.folder, file);
    const target = isAbsolute(stored) ? join(lot, "root", rootless(stored)) : join(lot, "project", stored);
    mkdirSync(dirname(target), { recursive: true });
    try {
      moveFile(file, target);
    } catch (error) {
      // Or each further try would leave a copy, or an empty folder.
      rmSync(target, { force: true });
      removeEmptyTree(lot);
      if (!onInUse || !isInUse(error)) throw error;
      onInUse(file);
    }
  }
}

function moveFile(file: string, target: string): void {
  try {
    renameFile(file, target);
  } catch (error) {
    if (codeOf(error) !== "EXDEV") throw error;
    copyFileSync(file, target);
    rmSync(file);
  }
}

/** When a folder of the trash was made, by its name; NaN for any other. */
export function trashedAt(lot: string): number {
  const time = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z-/.exec(lot);
  return time ? Date.parse(`${time[1]}-${time[2]}-${time[3]}T${time[4]}:${time[5]}:${time[6]}Z`) : Number.NaN;
}

export function emptyOldTrash(plan: Plan): void {
  let lots: string[];
  try {
    lots = readdirSync(trashFolder(plan));
  } catch {
    return;
  }
  for (const lot of lots) {
    try {
      if (Date.now() - trashedAt(lot) > keptMs) rmSync(join(trashFolder(plan), lot), { recursive: true, force: true });
    } catch {
      // What another account left here must not stop the work.
    }
  }
}

/** Tells the log and the history of the files that `move` takes to the trash. One that cannot be moved stays for now. */
export async function reportTrashed(
  project: Store & Environment,
  move: () => Promise<readonly string[]>,
): Promise<void> {
  const { db, log, clock } = project;
  try {
    const files = await move();
    const told = files.length > 50 ? [`${files.length} files, such as ${files[0]}`] : files;
    for (const item of told) log.info(`Moved ${item} to the trash.`);
    const message = "Nothing owns it any more.";
    await recordEvents(
      db,
      told.map((item) => ({ at: clock.now(), step: "mafw", item, kind: "trashed", message })),
    );
  } catch (error) {
    if (isDatabaseOutage(error, db.dialect) || !(error as NodeJS.ErrnoException).syscall) throw error;
    log.warn(`A file cannot be moved to the trash yet: ${messageOf(error)}`);
  }
}
