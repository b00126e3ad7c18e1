import { closeSync, constants, fstatSync, openSync, statSync } from "node:fs";
import { checksumBytes, checksumOpenFile, readStart } from "../util/checksum.js";
import { codeOf } from "../util/errors.js";
import { distrusted, growing, hasStamp, isGrowing, isRecent, type Stamp, sizeOf, stampOf } from "../util/stamp.js";
import { asEmptyFile, folderChecksum, isFolderItem } from "./folders.js";
import { beat } from "./heartbeat.js";
import { wholeLinesSize } from "./whole-lines.js";

/** One state of a file's content. */
export interface FileVersion {
  /** The digest of its companions' content, if it has any. */
  readonly companions?: string | undefined;
  readonly checksum: string;
  readonly stamp: Stamp;
  /** Its bytes, if they were asked for and are few enough to hold. */
  readonly content?: Buffer | undefined;
}

const mostHeldBytes = 8 * 2 ** 20;

export const isAbsent = (error: unknown): boolean => codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR";

/** Checksums a file. Undefined if it is gone, is not as `expected`, or changed meanwhile. */
export function readVersion(
  path: string,
  expected?: Stamp,
  ignoreInode = false,
  keepsContent = false,
): FileVersion | undefined {
  if (isFolderItem(path)) {
    const stats = statSync(path.slice(0, -1), { throwIfNoEntry: false });
    return stats?.isDirectory()
      ? { checksum: folderChecksum, stamp: stampOf(asEmptyFile(stats), ignoreInode) }
      : undefined;
  }
  return withOpenFile(path, (descriptor) => {
    const now = Date.now();
    if (expected !== undefined && isGrowing(expected)) {
      const size = wholeLinesSize(descriptor, fstatSync(descriptor).size);
      return size === 0 ? undefined : { checksum: checksumOpenFile(descriptor, size), stamp: growing(`${size}`) };
    }
    const before = expected ?? stampOf(fstatSync(descriptor), ignoreInode);
    const size = sizeOf(before);
    const content = keepsContent && size <= mostHeldBytes ? readStart(descriptor, size) : undefined;
    const checksum = content ? checksumBytes(content) : checksumOpenFile(descriptor, size, beat);
    // An instrument may still be writing to this file.
    const after = fstatSync(descriptor);
    if (!after.isFile() || stampOf(after, ignoreInode) !== before) return undefined;
    return { checksum, stamp: isRecent(after, now) ? distrusted(before) : before, content };
  });
}

/** Whether a file still is the version that was checksummed. A growing one may have gained lines since. */
export function stillHolds(path: string, { checksum, stamp }: FileVersion): boolean {
  if (isGrowing(stamp))
    return withOpenFile(path, (file) => checksumOpenFile(file, sizeOf(stamp)) === checksum) ?? false;
  try {
    return hasStamp(statSync(path), stamp);
  } catch (error) {
    if (isAbsent(error)) return false;
    throw error;
  }
}

/** A version with this machine's stamp in place of another's, if the file has that content here. */
export function asSeenHere(path: string, version: FileVersion): FileVersion {
  const here = stillHolds(path, version) ? version : readVersion(path);
  return here?.checksum === version.checksum ? here : version;
}

/** Whether a part of a growing file makes sense alone. A file that cannot be read is left for its item to report. */
export function hasWholeLines(path: string): boolean {
  try {
    return withOpenFile(path, (descriptor) => wholeLinesSize(descriptor, fstatSync(descriptor).size) > 0) ?? false;
  } catch {
    return true;
  }
}

/** Undefined if the file is gone. */
export function withOpenFile<T>(path: string, read: (descriptor: number) => T): T | undefined {
  let descriptor: number;
  try {
    // Non-blocking, in case a FIFO has taken the file's place.
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
  try {
    return read(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
