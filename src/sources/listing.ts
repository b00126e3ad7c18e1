import { type Dirent, lstatSync, readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { codeOf, messageOf } from "../util/errors.js";
import type { NameRules } from "./names.js";
import { isAbsent } from "./read-version.js";

/** Something in a source that is not an ordinary, visible file. */
export interface Oddity {
  /** `offline`: what lies at or below the path is unknown. */
  readonly state: "skipped" | "offline";
  readonly message: string;
}

export type Sighting =
  | { readonly kind: "file"; readonly stats: Stats }
  | { readonly kind: "folder" }
  | { readonly kind: "absent" }
  | { readonly kind: "odd"; readonly oddity: Oddity };

export interface Visitor {
  file(path: string, stats: Stats): void;
  odd(path: string, oddity: Oddity): void;
}

const odd = (state: Oddity["state"], message: string): Sighting => ({ kind: "odd", oddity: { state, message } });

/** What one path is, at the cost of one `stat`. Links are followed. */
export function look(absolute: string): Sighting {
  try {
    const stats = statSync(absolute, { throwIfNoEntry: false });
    if (stats?.isFile()) return { kind: "file", stats };
    if (stats?.isDirectory()) return { kind: "folder" };
    if (stats) return odd("skipped", "It is not a regular file.");
    // A link's target may be on a drive that is unplugged.
    if (lstatSync(absolute, { throwIfNoEntry: false })) return odd("offline", "It is a link whose target is missing.");
    if (absolute.includes("\uFFFD")) return odd("skipped", "Its name is not valid UTF-8. Rename it.");
    return { kind: "absent" };
  } catch (error) {
    if (codeOf(error) === "ELOOP") return odd("skipped", "It is a link that leads to itself.");
    return isAbsent(error) ? { kind: "absent" } : odd("offline", unseen(error));
  }
}

export const unseen = (error: unknown): string => `It cannot be read (${codeOf(error) ?? messageOf(error)}).`;

/** Visits all that the rules take below one folder of a source, in name order. It yields after each piece of work. */
export function* walk(root: string, folder: string, rules: NameRules, visitor: Visitor): Generator<void> {
  const absolute = folder ? `${root}/${folder}` : root;
  let entries: Dirent[];
  try {
    entries = readdirSync(absolute, { withFileTypes: true });
  } catch (error) {
    if (!isAbsent(error)) visitor.odd(folder, { state: "offline", message: unseen(error) });
    return;
  }
  let visited = 0;
  for (const entry of entries) {
    const path = folder ? `${folder}/${entry.name}` : entry.name;
    if (++visited % 1000 === 0) yield;
    const asFile = !entry.isDirectory() && rules.takesFile(path, entry.name);
    const asFolder = !entry.isFile() && rules.takesFolder(path, entry.name);
    if (!asFile && !asFolder) continue;

    const sighting = look(`${root}/${path}`);
    if (sighting.kind === "file" && asFile) visitor.file(path, sighting.stats);
    else if (sighting.kind === "odd" && (asFile || entry.isDirectory() || entry.isSymbolicLink())) {
      visitor.odd(path, sighting.oddity);
    } else if (sighting.kind === "folder" && asFolder) {
      if (entry.isSymbolicLink() && loops(root, path)) {
        visitor.odd(path, { state: "skipped", message: "It is a link to a folder that contains it." });
      } else yield* walk(root, path, rules, visitor);
    }
  }
  yield;
}

/** Whether a linked folder is, or contains, one of the folders on the way to it. */
export function loops(root: string, path: string): boolean {
  try {
    const target = `${realpathSync.native(`${root}/${path}`)}/`.replace("//", "/");
    const parts = path.split("/");
    return parts.some((_, depth) =>
      `${realpathSync.native([root, ...parts.slice(0, depth)].join("/"))}/`.startsWith(target),
    );
  } catch {
    return true;
  }
}
