import { statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { DatabaseOutage } from "../../executors/errors.js";
import type { JobResult } from "../../executors/job.js";
import { discardStaged } from "../../executors/staging.js";

/** What the program had written is removed by now, so a disk that it found full need not be quite so. */
const littleSpace = 256 * 2 ** 20;

/** A program can tell of it only in the system's words. */
const tellsOfFullDisk = (message: string): boolean =>
  /no space left on device|disk is full|disk quota exceeded|\bENOSPC\b|\bEDQUOT\b/i.test(message);

function isNearlyFull(folder: string): boolean {
  try {
    const { bavail, bsize, files, ffree } = statfsSync(folder);
    return bavail * bsize < littleSpace || (files > 0 && ffree === 0);
  } catch {
    return false;
  }
}

/**
 * A program that finds the disk full just fails. That must not cost an item its old results, so all work pauses. If
 * there is room where mafw writes, the item alone is concerned, and is tried again.
 */
export function withoutFullDisk(results: readonly JobResult[], stagingFolder: string): readonly JobResult[] {
  return results.map((result) => {
    const said = result.kind === "failed" && [result.message, result.note ?? ""].find(tellsOfFullDisk);
    if (!said) return result;
    if (![stagingFolder, tmpdir()].some(isNearlyFull)) return { ...result, cause: "transient" };
    for (const other of results) discardStaged(other);
    throw new DatabaseOutage(said, true);
  });
}
