import type { Oddity } from "./listing.js";
import type { SourceSettings, WatchSettings } from "./settings.js";
import type { Stamp } from "./stamp.js";

export interface SourceSetup {
  readonly settings: SourceSettings;
  readonly timing: WatchSettings;
  /** Real paths of mafw's own files and folders. */
  readonly ownPaths: readonly string[];
  /** The most characters in a file's path that the database can take as a key. */
  readonly maxPathLength: number;
  /** `watch` goes on after the first scan; `preview` does not wait for files to settle. */
  readonly mode: "watch" | "sync" | "preview";
}

export interface SourceState {
  /** Why the folder itself cannot be seen. */
  readonly offline: string | undefined;
  readonly oddities: readonly (readonly [path: string, oddity: Oddity])[];
  readonly noticing: "events" | "polling" | "once";
  readonly files: number;
  readonly settling: number;
  /** The first few of the files that are settling. */
  readonly settlingNames: readonly string[];
  readonly scanning: boolean;
  /** The number of orders carried out, so that the engine can tell an outdated state. */
  readonly ordersDone: number;
  /** Nothing is being scanned, settling or about to be called gone. */
  readonly idle: boolean;
}

/** What a source tells the engine, always relative to what it has told before. */
export type News =
  /** New or changed files that have settled. `live` ones came by event, and go ahead of a backlog. */
  | { readonly kind: "ready"; readonly paths: string[]; readonly stamps: Stamp[]; readonly live: boolean }
  /** Not where they were, for now: they may turn up under another name. */
  | { readonly kind: "missing"; readonly paths: string[] }
  | { readonly kind: "back"; readonly paths: string[] }
  /** Still missing after things calmed down, out of `of` files that there were. */
  | { readonly kind: "gone"; readonly paths: string[]; readonly of: number }
  | { readonly kind: "state"; readonly state: SourceState }
  | { readonly kind: "warning"; readonly message: string };

export type Order =
  /** Files that the engine knows, as NUL-separated paths and stamps; one string crosses threads fastest. */
  | { readonly kind: "known"; readonly pairs: string }
  | { readonly kind: "scan" }
  /** Report these files again, whatever was told of them before. */
  | { readonly kind: "look"; readonly paths: readonly string[] };
