import { isOutlined, isWithin } from "../../sources/outline.js";
import type { SourceSettings } from "../../sources/settings.js";
import { isMassDeletion } from "../../util/mass-deletion.js";
import type { KnownDisks } from "./known-disks.js";
import type { MissingState } from "./missing-files.js";

/** What becomes of the results of a file that is gone. `unwanted`: no rule takes it any more. */
export type Disposition = "unwanted" | "removed" | "held" | "kept";

/** Files that went at one time. */
export interface Loss {
  readonly paths: readonly string[];
  /** How many files there were before. */
  readonly of: number;
  /** At least this many remain. Where new files keep replacing old ones, that is more than the others suggest. */
  readonly left: number;
  /** How many there were before the losses that led up to this one. */
  readonly atFirst: number;
  readonly accepted: boolean;
  readonly recorded: ReadonlyMap<string, MissingState>;
  readonly disks: KnownDisks;
  /** Those of the files whose results there are to lose. */
  readonly withResults: ReadonlySet<string>;
}

/** A source that loses all its files is suspect, however few they were. */
export const isMassDisappearance = (gone: number, of: number): boolean => gone >= of || isMassDeletion(gone, of);

/** Running and `--dry-run` both ask here. `gone` and `of` count earlier losses in. */
export function deletionPolicy(
  source: SourceSettings,
  loss: Loss,
): { dispositions: Map<string, Disposition>; gone: number; of: number } {
  const { recorded, accepted, disks } = loss;
  const keep = source.onMissing === "keep";
  // Some only seem gone, because the source's settings changed.
  const isUnwanted = (path: string): boolean =>
    source.outline !== undefined && !isOutlined(source.outline, path) && !(keep && recorded.get(path) === "kept");
  const dispositions = new Map<string, Disposition>();
  for (const path of loss.paths)
    if (source.within && !isWithin(source.within, path) && !isUnwanted(path)) dispositions.set(path, "kept");
  const vanished = new Set(loss.paths.filter((path) => !dispositions.has(path)));
  let heldBefore = 0;
  for (const [path, state] of recorded) if (state === "held" && !vanished.has(path)) heldBefore++;
  const left = Math.max(loss.left, loss.of - loss.paths.length);
  const of = Math.max(loss.of + heldBefore, loss.atFirst) - dispositions.size;
  const mass = isMassDisappearance(of - left, of);

  for (const path of vanished) {
    // A hold stands until it is accepted: files that are being copied back must not free the rest for deletion.
    const doubtful = mass || recorded.get(path) === "held" || disks.changeAbove(path) !== undefined;
    const spared = keep && !isUnwanted(path) ? "kept" : doubtful && !accepted ? "held" : undefined;
    dispositions.set(path, spared && loss.withResults.has(path) ? spared : isUnwanted(path) ? "unwanted" : "removed");
  }
  return { dispositions, gone: of - left, of };
}
