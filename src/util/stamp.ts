import type { Stats } from "node:fs";
import { timeGranularityMs } from "./filesystem.js";

/**
 * What `stat` tells of a file: `size:mtime:ctime:inode`. Stamps are only ever compared for equality, never for age,
 * because clocks disagree. A leading mark makes a stored stamp differ from every real one, so the file is read again:
 * `?` if it was read too soon after a write for its times to be trusted, `+` if it was still growing.
 */
export type Stamp = string;

export function stampOf(stats: Stats, ignoreInode = false): Stamp {
  const content = `${stats.size}:${Math.round(stats.mtimeMs * 1000)}`;
  return ignoreInode ? content : `${content}:${Math.round(stats.ctimeMs * 1000)}:${stats.ino}`;
}

export const distrusted = (stamp: Stamp): Stamp => `?${stamp}`;
export const growing = (stamp: Stamp): Stamp => `+${stamp}`;
export const isGrowing = (stamp: Stamp): boolean => stamp[0] === "+";
export const unmarked = (stamp: Stamp): Stamp => (stamp[0] === "?" || stamp[0] === "+" ? stamp.slice(1) : stamp);
export const sizeOf = (stamp: Stamp): number => Number.parseInt(unmarked(stamp), 10);

/** Whether a file still has a stamp, which may have been taken without inode and change time. */
export function hasStamp(stats: Stats, stamp: Stamp): boolean {
  const bare = unmarked(stamp);
  return stampOf(stats) === bare || stampOf(stats, true) === bare;
}

/** What a rename leaves of a stamp. */
export function withoutChangeTime(stamp: Stamp): string {
  const [size, modified, , inode] = unmarked(stamp).split(":");
  return `${size}:${modified}:${inode}`;
}

export function isRecent(stats: Stats, now = Date.now()): boolean {
  return Math.abs(now - stats.ctimeMs) < timeGranularityMs;
}

/** The inode in a stamp, if it has one. */
export const inodeOf = (stamp: Stamp): string | undefined => fieldsOf(stamp)[3];

/** The modification time in a stamp, in milliseconds; NaN if it has none. */
export const modifiedOf = (stamp: Stamp): number => Number(fieldsOf(stamp)[1]) / 1000;

const fieldsOf = (stamp: Stamp): string[] => (unmarked(stamp).split("|")[0] as string).split(":");

/**
 * The stamp of a file that is followed: `+stamp|settledSize|base`.
 * `settledSize` is its size when steps that do not follow it were last to see it, or 0. `base` is the stamp since which
 * it has only been appended to, as far as its source can tell. The ledger keeps `+size|settledSize`.
 */
export const followed = (stamp: Stamp, settledSize: number, base?: Stamp): Stamp =>
  `+${stamp}|${settledSize}${base === undefined ? "" : `|${base}`}`;

export function settledSizeOf(stamp: Stamp | null | undefined): number | undefined {
  const size = stamp && isGrowing(stamp) ? stamp.split("|")[1] : undefined;
  return size === undefined ? undefined : Number(size);
}

export const baseOf = (stamp: Stamp): Stamp | undefined => (isGrowing(stamp) ? stamp.split("|")[2] : unmarked(stamp));

/** Whether a followed file has lines that have not waited for `settle` or `max_wait`. */
export function isEarly(stamp: Stamp | null | undefined): boolean {
  const settledSize = settledSizeOf(stamp);
  return settledSize !== undefined && sizeOf(stamp as Stamp) > settledSize;
}

/** A smaller file is read whole in a few milliseconds, which makes going on from its old end needless. */
export const largeFileBytes = 256 * 1024;

/** A file's stamp with a digest of its companions' stamps, so that a change to one of them is a change to the file. */
export const withCompanions = (stamp: Stamp, digest: string): Stamp => `${stamp}&${digest}`;

export const splitCompanions = (stamp: Stamp): [own: Stamp, digest?: string] => stamp.split("&") as [Stamp, string?];
