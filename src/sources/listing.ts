import { type Dirent, lstatSync, readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { relative } from "node:path";
import { codeOf, messageOf } from "../util/errors.js";
import { asEmptyFile, isFolderItem, rootFolder } from "./folders.js";
import { beat } from "./heartbeat.js";
import type { NameRules } from "./names.js";
import { isBelow } from "./paths.js";
import { isAbsent } from "./read-version.js";

/** Something in a source that is not an ordinary, visible file. */
export interface SkipReason {
  /** `offline`: what lies at or below the path is unknown. `failed`: it has waited too long for the rest of its run. */
  readonly state: "skipped" | "offline" | "failed";
  readonly message: string;
}

export type StatResult =
  | { readonly kind: "file"; readonly stats: Stats }
  | { readonly kind: "folder" }
  | { readonly kind: "absent" }
  | { readonly kind: "skipped"; readonly skipReason: SkipReason };

export interface Visitor {
  /** Just before it is listed. */
  folder(path: string): void;
  file(path: string, stats: Stats): void;
  skipped(path: string, skipReason: SkipReason): void;
  /** A link to a folder, ahead of what is in it. */
  link(path: string): void;
}

const skipped = (state: SkipReason["state"], message: string): StatResult => ({
  kind: "skipped",
  skipReason: { state, message },
});

/** What one path is, at the cost of one `stat`. Links are followed. */
export function look(absolute: string): StatResult {
  beat();
  try {
    const stats = statSync(absolute, { throwIfNoEntry: false });
    if (stats?.isFile()) return { kind: "file", stats };
    if (stats?.isDirectory())
      return isFolderItem(absolute) ? { kind: "file", stats: asEmptyFile(stats) } : { kind: "folder" };
    if (stats) return skipped("skipped", "It is not a regular file.");
    // A link's target may be on a drive that is unplugged.
    if (lstatSync(absolute, { throwIfNoEntry: false }))
      return skipped("offline", "It is a link whose target is missing.");
    if (absolute.includes("\uFFFD")) return skipped("skipped", "Its name is not valid UTF-8. Rename it.");
    return { kind: "absent" };
  } catch (error) {
    if (codeOf(error) === "ELOOP") return skipped("skipped", "It is a link that leads to itself.");
    return isAbsent(error) ? { kind: "absent" } : skipped("offline", unseen(error));
  }
}

/** Like `look`, for a path of a source. A link that loops is skipped, and so is one that leads outside, unless those are wanted. */
export function lookInside(root: string, path: string, outsideLinks = true): StatResult {
  const found = look(`${root}/${path}`);
  if (found.kind === "absent" || found.kind === "skipped") return found;
  if (found.kind === "folder" && path !== "." && loops(root, path))
    return skipped("skipped", "It is a link to a folder that contains it.");
  if (outsideLinks || isInside(root, path)) return found;
  return skipped("skipped", "It is a link that leads out of the folder. `outside_links` allows that.");
}

function isInside(root: string, path: string): boolean {
  try {
    return !/^(\.\.([/\\]|$)|\w:)/.test(relative(realpathSync.native(root), realpathSync.native(`${root}/${path}`)));
  } catch {
    return false;
  }
}

export const unseen = (error: unknown): string => `It cannot be read (${codeOf(error) ?? messageOf(error)}).`;

/** Visits all that the rules take at and below one path of a source, in name order. It yields after each piece of work. */
export function* walk(root: string, path: string, rules: NameRules, visitor: Visitor): Generator<void> {
  if (path === "") return yield* walkFolder(root, path, rules, visitor);
  const found = lookInside(root, path, rules.outsideLinks);
  if (found.kind === "skipped") visitor.skipped(path, found.skipReason);
  else if (found.kind === "file" && rules.whyNot(path) === undefined) visitor.file(path, found.stats);
  else if (found.kind === "folder") {
    if (isLink(`${root}/${path}`)) visitor.link(path);
    yield* walkFolder(root, path, rules, visitor);
  }
}

export function isLink(absolute: string): boolean {
  try {
    return lstatSync(absolute).isSymbolicLink();
  } catch {
    return false;
  }
}

function* walkFolder(root: string, folder: string, rules: NameRules, visitor: Visitor): Generator<void> {
  const absolute = folder ? `${root}/${folder}` : root;
  let entries: Dirent[];
  visitor.folder(folder);
  try {
    entries = readdirSync(absolute, { withFileTypes: true });
  } catch (error) {
    if (!isAbsent(error)) visitor.skipped(folder, { state: "offline", message: unseen(error) });
    return;
  }
  if (rules.folders) {
    const item = folder ? `${folder}/` : rootFolder;
    const own = look(`${root}/${item}`);
    if (own.kind === "file") visitor.file(item, own.stats);
  }
  let visited = 0;
  for (const entry of entries) {
    const path = folder ? `${folder}/${entry.name}` : entry.name;
    if (++visited % 1000 === 0) yield;
    const asFile = !entry.isDirectory() && rules.takesFile(path, entry.name);
    const asFolder = !entry.isFile() && rules.takesFolder(path, entry.name);
    if (!asFile && !asFolder) continue;

    const found = entry.isSymbolicLink() ? lookInside(root, path, rules.outsideLinks) : look(`${root}/${path}`);
    if (found.kind === "file" && asFile) visitor.file(path, found.stats);
    else if (found.kind === "skipped" && (asFile || entry.isDirectory() || entry.isSymbolicLink())) {
      visitor.skipped(path, found.skipReason);
    } else if (found.kind === "folder" && asFolder) {
      if (entry.isSymbolicLink()) visitor.link(path);
      yield* walkFolder(root, path, rules, visitor);
    }
  }
  yield;
}

/** Whether a linked folder is, or contains, one of the folders on the way to it. */
function loops(root: string, path: string): boolean {
  try {
    const target = realpathSync.native(`${root}/${path}`);
    const parts = path.split("/");
    return parts.some((_, depth) => isBelow(realpathSync.native([root, ...parts.slice(0, depth)].join("/")), target));
  } catch {
    return true;
  }
}

/** Looks for a file whose name comes from the steering file, where its accents may be composed otherwise than on disk. */
export function lookInAnyForm(root: string, path: string): { readonly path: string; readonly found: StatResult } {
  const start = path.lastIndexOf("/") + 1;
  for (const form of new Set([
    path,
    ...["NFC", "NFD"].map((name) => path.slice(0, start) + path.slice(start).normalize(name)),
  ])) {
    const found = look(`${root}/${form}`);
    if (found.kind !== "absent") return { path: form, found };
  }
  return { path, found: { kind: "absent" } };
}

/**
 * Tells whether paths are spelt as their folders list them. A disk that ignores case or Unicode form finds a file under
 * its former name too.
 */
export function spellingChecker(root: string): (path: string) => boolean {
  const listings = new Map<string, ReadonlySet<string> | undefined>();
  const namesIn = (folder: string): ReadonlySet<string> | undefined => {
    beat();
    try {
      if (!listings.has(folder)) listings.set(folder, new Set(readdirSync(`${root}/${folder}`)));
    } catch {
      listings.set(folder, undefined);
    }
    return listings.get(folder);
  };
  return (path) => {
    const parts = path.split("/").filter((part) => part !== "" && part !== ".");
    return parts.every((part, depth) => namesIn(parts.slice(0, depth).join("/"))?.has(part) ?? true);
  };
}
