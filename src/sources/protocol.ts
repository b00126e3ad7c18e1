import type { Stamp } from "../util/stamp.js";
import type { DiskMap } from "./disks.js";
import type { SkipReason } from "./listing.js";
import type { SourceSettings, WatchSettings } from "./settings.js";

export interface SourceSetup {
  readonly settings: SourceSettings;
  readonly timing: WatchSettings;
  /** Real paths of mafw's own files and folders. */
  readonly ownPaths: readonly string[];
  /** The most characters in a file's path that the database can take as a key. */
  readonly maxPathLength: number;
  /** `watch` goes on after the first scan; `preview` does not wait for files to settle. */
  readonly mode: "watch" | "sync" | "preview";
  /** Which text files have their new lines reported as they come: those that keep growing, or all that grow. */
  readonly follow: "never" | "logs" | "always";
}

/** The first message to a source's thread. */
export interface Assignment {
  readonly setup: SourceSetup;
  readonly heartbeat: Int32Array;
  readonly beatMs: number;
}

export interface SourceState {
  /** Why the folder itself cannot be seen. */
  readonly offline: string | undefined;
  readonly skipReasons: readonly (readonly [path: string, skipReason: SkipReason])[];
  /** How `watch` learns of changes. */
  readonly noticing: "events" | "polling";
  readonly files: number;
  readonly settling: number;
  /** The first few of the files that are settling. */
  readonly settlingNames: readonly string[];
  /** The growing logs whose lines are taken as they come: the first few, and how many of all count as settling. */
  readonly following?:
    | { readonly files: number; readonly names: readonly string[]; readonly settling: number }
    | undefined;
  /** When the oldest change was seen that has not been reported, in milliseconds since 1970. */
  readonly unreportedSince?: number | undefined;
  /** The same, but counting the lines of followed files that were reported before they had settled. */
  readonly unsettledSince?: number | undefined;
  readonly scanning: boolean;
  /** The number of commands carried out, so that the engine can tell an outdated state. */
  readonly commandsDone: number;
  /** Nothing is being scanned, settling or about to be called gone. */
  readonly idle: boolean;
}

/** What a source tells the engine, always relative to what it has told before. */
export type SourceEvent =
  /** New or changed files that have settled. `live` ones came by event, and go ahead of a backlog. */
  | { readonly kind: "ready"; readonly paths: string[]; readonly stamps: Stamp[]; readonly live: boolean }
  /** Not where they were, for now: they may turn up under another name. */
  | { readonly kind: "missing"; readonly paths: string[] }
  | { readonly kind: "back"; readonly paths: string[] }
  /** Still missing after things calmed down, out of `of` files that there were at most. The last loss spared `left`. */
  | { readonly kind: "gone"; readonly paths: string[]; readonly of: number; readonly left: number }
  /** The real paths of the source's own folder ("") and of linked ones, ahead of the files in them. */
  | { readonly kind: "places"; readonly places: ReadonlyMap<string, string> }
  /** After the files that went missing with a change. What is mounted in the `unseen` folders is not known. */
  | { readonly kind: "disks"; readonly disks: DiskMap; readonly unseen: readonly string[] }
  /** Undefined for a file that cannot be read, or did not hold still. */
  | { readonly kind: "checksums"; readonly checksums: ReadonlyMap<string, string | undefined> }
  | { readonly kind: "state"; readonly state: SourceState }
  | { readonly kind: "remark"; readonly level: "info" | "warn"; readonly message: string };

export type SourceCommand =
  /** Files that the engine knows, as NUL-separated paths and stamps; one string crosses threads fastest. */
  | { readonly kind: "known"; readonly pairs: string }
  /** Also ends the wait for further files to go missing. */
  | { readonly kind: "scan" }
  | { readonly kind: "checksum"; readonly paths: readonly string[] }
  /** Report these files again, whatever was told of them before. */
  | { readonly kind: "look"; readonly paths: readonly string[] };
