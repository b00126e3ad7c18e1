import { constants, copyFileSync, type Dirent, lstatSync, readdirSync, rmSync, utimesSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Plan } from "../../steering/plan.js";
import { codeOf, messageOf, UserError } from "../../util/errors.js";
import { makeFolder } from "../../util/platform/files.js";
import { fromRootless } from "../../util/platform/names.js";
import { trashedAt, trashFolder } from "./trash.js";

export interface TrashedFile {
  /** Where it was, absolute. */
  readonly path: string;
  /** Where it is. */
  readonly stored: string;
  readonly trashedAt: number;
  readonly size: number;
}

function entriesIn(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return [];
    throw error;
  }
}

function* filesBelow(folder: string, above = ""): Generator<string> {
  for (const entry of entriesIn(join(folder, above))) {
    if (entry.isDirectory()) yield* filesBelow(folder, join(above, entry.name));
    else if (entry.isFile()) yield join(above, entry.name);
  }
}

/** Newest first. */
export function trashedFiles(plan: Plan): TrashedFile[] {
  const found: (TrashedFile & { readonly movedAt: number })[] = [];
  for (const { name: lot } of entriesIn(trashFolder(plan))) {
    for (const part of Number.isNaN(trashedAt(lot)) ? [] : ["project", "root"]) {
      const folder = join(trashFolder(plan), lot, part);
      for (const name of filesBelow(folder)) {
        const stats = lstatSync(join(folder, name), { throwIfNoEntry: false });
        const path = part === "project" ? resolve(plan.folder, name) : fromRootless(name);
        if (stats)
          found.push({
            path,
            stored: join(folder, name),
            trashedAt: trashedAt(lot),
            size: stats.size,
            movedAt: stats.ctimeMs,
          });
      }
    }
  }
  return found.sort((a, b) => b.trashedAt - a.trashedAt || b.movedAt - a.movedAt);
}

/** Takes a file out of the trash. It replaces nothing. */
export function restore({ stored }: TrashedFile, target: string): void {
  try {
    makeFolder(dirname(target));
    copyFileSync(stored, target, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw new UserError(`${target} cannot be restored: ${messageOf(error)}.`);
    throw new UserError({ message: `${target} exists, and was left alone.`, hint: "Give another folder with --to." });
  }
  const { atime, mtime } = lstatSync(stored);
  utimesSync(target, atime, mtime);
  rmSync(stored);
}
