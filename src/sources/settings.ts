import type { Branch } from "./outline.js";

/** Timing of a source. Durations are seconds. */
export interface WatchSettings {
  /** A file is ready once it has been unchanged for this long. */
  readonly settle: number;
  /** Events are gathered for this long into one pass. */
  readonly debounce: number;
  /** Time between full scans. */
  readonly rescan: number;
  /** Scan instead of waiting for events: on, off, or the time between scans. Unset, the filesystem type decides. */
  readonly polling?: boolean | number | undefined;
  /** `settle` is not just the default. */
  readonly settleGiven?: boolean | undefined;
}

export const defaultWatchSettings: WatchSettings = { settle: 1, debounce: 0.02, rescan: 60 };

/** A folder whose files are a processor's items. */
export interface SourceSettings extends Partial<Omit<WatchSettings, "settleGiven">> {
  /** Absolute. */
  readonly folder: string;
  readonly recursive?: boolean | undefined;
  /** Globs, relative to the folder. */
  readonly pattern?: readonly string[] | undefined;
  readonly ignore?: readonly string[] | undefined;
  /** Also take hidden and temporary names. */
  readonly hidden?: boolean | undefined;
  /** Folders are items too, the source's own included. Their paths end in `/`. */
  readonly folders?: boolean | undefined;
  /** Take only the paths that these branches lead to. */
  readonly outline?: readonly Branch[] | undefined;
  /** Look only along these names and below their end. What is known of other paths is kept as it is. */
  readonly within?: readonly string[] | undefined;
  /** False skips the links that lead out of the folder. */
  readonly outsideLinks?: boolean | undefined;
  readonly onMissing?: "prune" | "keep" | undefined;
  /** A file that has not stopped changing after this long is taken as a growing log, up to its last whole line. */
  readonly maxWait?: number | undefined;
  /** Take the new lines of a growing text file as they come. Unset, that is done unless another key says how to wait. */
  readonly follow?: boolean | undefined;
  /** Judge files by size and modification time alone, for filesystems whose inodes or change times wander. */
  readonly ignoreInode?: boolean | undefined;
  /** Files wait until there is a file of this name. `{name}` and `{stem}` in it stand for each file's own. */
  readonly doneMarker?: string | undefined;
  /** Files wait until these are beside them too. */
  readonly companions?: readonly string[] | undefined;
  /** A run that is still incomplete this long after its last change is reported as failed. */
  readonly overdue?: number | undefined;
  /** The folder is offline while a call on it has not returned for this long. */
  readonly offlineAfter?: number | undefined;
}

/** Whether a source's settings, or those of all sources, say how long its files are to wait. */
export function setsWaiting(source: SourceSettings, watch: WatchSettings): boolean {
  const settle = source.settle ?? (watch.settleGiven ? watch.settle : 0);
  return settle > 0 || source.maxWait !== undefined || hasRuns(source);
}

export const hasRuns = ({ doneMarker, companions }: SourceSettings): boolean =>
  doneMarker !== undefined || Boolean(companions?.length);
