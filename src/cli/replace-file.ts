import { chmodSync, existsSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { codeOf, messageOf, UserError } from "../util/errors.js";

const causes: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "its folder does not exist",
  EACCES: "there is no permission",
  ENOSPC: "the disk is full",
};

export function unwritable(file: string, cause: unknown): UserError {
  return new UserError(`Cannot write ${file}: ${causes[codeOf(cause) ?? ""] ?? messageOf(cause)}.`, { cause });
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
    renameSync(temporary, target);
  } catch (error) {
    if (existsSync(temporary)) rmSync(temporary);
    throw unwritable(file, error);
  }
}
