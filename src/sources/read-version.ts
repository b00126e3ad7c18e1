import { closeSync, constants, fstatSync, openSync, readSync, statSync } from "node:fs";
import { checksumOpenFile } from "../util/checksum.js";
import { codeOf } from "../util/errors.js";
import { asEmptyFile, folderChecksum, isFolderItem } from "./folders.js";
import { distrusted, growing, hasStamp, isGrowing, isRecent, type Stamp, sizeOf, stampOf } from "./stamp.js";

/** One state of a file's content. */
export interface FileVersion {
  readonly checksum: string;
  readonly stamp: Stamp;
}

export const isAbsent = (error: unknown): boolean => codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR";

/** Checksums a file. Undefined if it is gone, is not as `expected`, or changed meanwhile. */
export function readVersion(path: string, expected?: Stamp, ignoreInode = false): FileVersion | undefined {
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
    const checksum = checksumOpenFile(descriptor, sizeOf(before));
    // An instrument may still be writing to this file.
    const after = fstatSync(descriptor);
    if (!after.isFile() || stampOf(after, ignoreInode) !== before) return undefined;
    return { checksum, stamp: isRecent(after, now) ? distrusted(before) : before };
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

function withOpenFile<T>(path: string, read: (descriptor: number) => T): T | undefined {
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

/** The length up to the last line end, or 0 if the file's tail has none. */
function wholeLinesSize(descriptor: number, size: number): number {
  const tail = Buffer.allocUnsafe(Math.min(size, 1024 * 1024));
  const start = size - tail.length;
  const read = tail.subarray(0, readSync(descriptor, tail, 0, tail.length, start));
  const lineEnd = read.lastIndexOf(0x0a);
  if (lineEnd < 0) return 0;
  // In little-endian UTF-16 a line feed is followed by a zero byte.
  return start + lineEnd + (read[lineEnd + 1] === 0 ? 2 : 1);
}
