import { fstatSync } from "node:fs";
import { type ResumableChecksum, resumableChecksum } from "../util/checksum.js";
import {
  baseOf,
  distrusted,
  followed,
  growing,
  isGrowing,
  isRecent,
  type Stamp,
  settledSizeOf,
  sizeOf,
  stampOf,
} from "../util/stamp.js";
import { type FileVersion, withOpenFile } from "./read-version.js";
import { edgesOf, wholeLinesSize } from "./whole-lines.js";

/** The end of one version of a file, from which a longer one can be checksummed at the cost of its new bytes. */
export interface FileMark {
  readonly size: number;
  /** The checksum's state after those bytes. */
  readonly state: string;
  readonly edges: string;
  /** For a source's own item: the stamp at which all the bytes were last read. */
  readonly base?: Stamp | undefined;
}

function markOpenFile(
  checksum: ResumableChecksum,
  descriptor: number,
  size: number,
  from: FileMark | undefined,
): { checksum: string; mark: FileMark } | undefined {
  if (from && (from.size > size || edgesOf(descriptor, from.size) !== from.edges)) return undefined;
  const result = checksum(descriptor, size, from);
  return result && { checksum: result.checksum, mark: { size, state: result.state, edges: edgesOf(descriptor, size) } };
}

/**
 * The mark at the end of a version, if the file begins with that version. With `from`, the version must also be what
 * was marked then plus the bytes that follow it now: so equal checksums prove that it has only been appended to.
 */
export async function markOfVersion(
  path: string,
  version: FileVersion,
  from?: FileMark,
): Promise<FileMark | undefined> {
  const checksum = await resumableChecksum();
  const marked = withOpenFile(path, (descriptor) => markOpenFile(checksum, descriptor, sizeOf(version.stamp), from));
  return marked?.checksum === version.checksum ? marked.mark : undefined;
}

/** Like `readVersion`, for a source that follows files. The bytes before `last` are not read while its base holds. */
export async function readMarkedVersion(
  path: string,
  expected: Stamp,
  ignoreInode: boolean,
  last: FileMark | undefined,
): Promise<{ version: FileVersion; mark: FileMark } | undefined> {
  const checksum = await resumableChecksum();
  return withOpenFile(path, (descriptor) => {
    const now = Date.now();
    const base = baseOf(expected);
    const size = isGrowing(expected) ? wholeLinesSize(descriptor, fstatSync(descriptor).size) : sizeOf(expected);
    const mayResume = isGrowing(expected) && base !== undefined && last?.base === base;
    const marked =
      (mayResume ? markOpenFile(checksum, descriptor, size, last) : undefined) ??
      markOpenFile(checksum, descriptor, size, undefined);
    if (!marked || size === 0) return undefined;
    const withStamp = (stamp: Stamp): { version: FileVersion; mark: FileMark } => ({
      version: { checksum: marked.checksum, stamp },
      mark: { ...marked.mark, base },
    });
    const settledSize = settledSizeOf(expected);
    if (isGrowing(expected))
      return withStamp(settledSize === undefined ? growing(`${size}`) : followed(`${size}`, settledSize));
    const after = fstatSync(descriptor);
    if (!after.isFile() || stampOf(after, ignoreInode) !== expected) return undefined;
    return withStamp(isRecent(after, now) ? distrusted(expected) : expected);
  });
}
