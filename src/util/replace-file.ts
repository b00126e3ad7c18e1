import { chmodSync, constants, copyFileSync, existsSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";
import { codeOf, messageOf, UserError } from "./errors.js";
import { isInUse, renameFile } from "./platform/files.js";

const causes: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "its folder does not exist",
  EACCES: "there is no permission",
  ENOSPC: "the disk is full",
};

export function unwritable(file: string, cause: unknown): UserError {
  const why = isInUse(cause) ? "it is open in another program, or write-protected" : causes[codeOf(cause) ?? ""];
  return new UserError(`Cannot write ${file}: ${why ?? messageOf(cause)}.`, { cause });
}

/** Writes a file whole or not at all. One that exists keeps its permissions, and a link to it stays a link. */
export function replaceFile(file: string, text: string): void {
  const old = existsSync(file) ? statSync(file) : undefined;
  if (old && !old.isFile()) throw new UserError(`Cannot write ${file}: it is not a regular file.`);
  const target = old ? realpathSync(file) : file;
  const temporary = `${target}.${process.pid}.tmp`;
  try {
    writeFileSync(temporary, text, { flush: true, mode: old?.mode });
    if (old) chmodSync(temporary, old.mode);
    renameFile(temporary, target);
  } catch (error) {
    if (existsSync(temporary)) rmSync(temporary);
    throw unwritable(file, error);
  }
}

/** Copies a file, if there is one, to its name with the time added. Returns the copy. */
export function backUp(file: string): string | undefined {
  if (!existsSync(file) || !statSync(file).isFile()) return undefined;
  const { dir, name, ext } = parse(file);
  const stem = join(dir, `${name}_${new Date().toISOString().replace(/[-:]|\..*/g, "")}`);
  let backup = `${stem}${ext}`;
  for (let copy = 2; existsSync(backup); copy++) backup = `${stem}_${copy}${ext}`;
  try {
    copyFileSync(file, backup, constants.COPYFILE_EXCL);
  } catch (error) {
    throw unwritable(backup, error);
  }
  return backup;
}
