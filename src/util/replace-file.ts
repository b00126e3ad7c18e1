import { randomUUID } from "node:crypto";
import {
  chmodSync,
  constants,
  copyFileSync,
  existsSync,
  realpathSync,
  rmSync,
  statSync,
  type WriteFileOptions,
  writeFileSync,
} from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname, join, parse } from "node:path";
import { codeOf, messageOf, UserError } from "./errors.js";
import { isInUse, renameFile } from "./platform/files.js";
import { stopSignals } from "./platform/processes.js";
import { isWindows } from "./platform/system.js";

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

interface Replacement {
  /** Beside the file, under a name that no source imports. */
  readonly temporary: string;
  readonly options: WriteFileOptions;
  commit(): void;
  discard(): void;
}

/** A file that exists keeps its permissions, and a link to it stays a link. */
function replacementOf(file: string): Replacement {
  const old = existsSync(file) ? statSync(file) : undefined;
  if (old && !old.isFile()) throw new UserError(`Cannot write ${file}: it is not a regular file.`);
  const target = old ? realpathSync(file) : file;
  const temporary = join(dirname(target), `.mafw-${randomUUID()}.part`);
  return {
    temporary,
    options: { flag: "wx", flush: true, mode: old?.mode },
    commit(): void {
      if (old) chmodSync(temporary, old.mode);
      renameFile(temporary, target);
    },
    discard(): void {
      if (existsSync(temporary)) rmSync(temporary);
    },
  };
}

/** Writes a file whole or not at all. */
export function replaceFile(file: string, text: string): void {
  const { temporary, options, commit, discard } = replacementOf(file);
  try {
    writeFileSync(temporary, text, options);
    commit();
  } catch (error) {
    discard();
    throw unwritable(file, error);
  }
}

/** The same for a long stream, during which the process may be told to stop. */
export async function replaceFileFrom(file: string, chunks: AsyncIterable<string | Uint8Array>): Promise<void> {
  const { temporary, options, commit, discard } = replacementOf(file);
  const signals = new Set([...stopSignals, "SIGHUP" as const]);
  const cleanUp = (): void => {
    discard();
    for (const signal of signals) process.off(signal, stop);
  };
  const stop = (signal: NodeJS.Signals): void => {
    cleanUp();
    // Windows can send no other.
    process.kill(process.pid, isWindows ? "SIGTERM" : signal);
  };
  for (const signal of signals) process.on(signal, stop);
  try {
    await writeFile(temporary, chunks, options);
    commit();
  } finally {
    cleanUp();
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
