import { chmodSync, existsSync, mkdirSync, openSync, renameSync, rmSync } from "node:fs";
import { codeOf } from "../errors.js";
import { isWindows } from "./system.js";

/** Enough for a virus scanner's look at a new file. They block the thread, so longer waits are the caller's. */
const pausesMs = [10, 20, 40, 80, 160];

/**
 * Whether an error may mean that another program holds a file open. For a rename onto such a file, Windows gives the
 * same error as for a lack of permission.
 */
export function isInUse(error: unknown): boolean {
  const code = codeOf(error);
  return code === "EBUSY" || (isWindows && code === "EPERM" && (error as NodeJS.ErrnoException).syscall !== "open");
}

function retryWhileInUse<T>(action: () => T): T {
  for (const pause of pausesMs) {
    try {
      return action();
    } catch (error) {
      if (!isInUse(error)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    }
  }
  return action();
}

/** `renameSync`, which waits a moment if either file is in use. */
export const renameFile = (from: string, to: string): void => retryWhileInUse(() => renameSync(from, to));

/** Removes a temporary file or folder. What is in use stays, for a later call to remove. */
export function removeTemporary(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true, maxRetries: 3, retryDelay: 20 });
  } catch (error) {
    if (!isInUse(error) && codeOf(error) !== "ENOTEMPTY") throw error;
  }
}

/** Opens one of mafw's own files for reading and for `fsync`, which on Windows needs the right to write. */
export function openToFlush(path: string): number {
  if (!isWindows) return openSync(path, "r");
  // A copy of a read-only file is read-only too, and could never be replaced.
  chmodSync(path, 0o666);
  return retryWhileInUse(() => openSync(path, "r+"));
}

/** Makes a folder and those above it. Windows refuses that for a drive's root, although it exists. */
export function makeFolder(path: string): void {
  if (!isWindows || !existsSync(path)) mkdirSync(path, { recursive: true });
}
