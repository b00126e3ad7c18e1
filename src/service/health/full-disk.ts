import { statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { DatabaseOutage } from "../../executors/errors.js";
import type { JobResult } from "../../executors/job.js";
import { discardStaged } from "../../executors/staging.js";
import { tellsOfFullDisk } from "./outage.js";

/** What the program had written is removed by now, so a disk that it found full need not be quite so. */
const littleSpace = 256 * 2 ** 20;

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
export function withoutFullDisk(outcomes: readonly JobResult[], stagingFolder: string): readonly JobResult[] {
  return outcomes.map((outcome) => {
    const said = outcome.kind === "failed" && [outcome.message, outcome.note ?? ""].find(tellsOfFullDisk);
    if (!said) return outcome;
    if (![stagingFolder, tmpdir()].some(isNearlyFull)) return { ...outcome, passing: true };
    for (const other of outcomes) discardStaged(other);
    throw new DatabaseOutage(said);
  });
}
