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
