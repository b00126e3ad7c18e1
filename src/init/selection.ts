// Gives each kind of file the `pattern` and `ignore` that select it.

import { nameRules } from "../sources/names.js";
import { extensionOf } from "./file-names.js";
import { type Cover, coverPaths, endingGlobs, exactGlobs } from "./globs.js";
import type { Listing } from "./list-files.js";

export interface Selection {
  readonly pattern: readonly string[];
  readonly ignore: readonly string[];
  /** Whether `pattern` also matches empty files, which may be filled later. */
  readonly hasEmptyFiles: boolean;
  /** For a kind that shares its extension with a larger one. */
  readonly cover: Cover | undefined;
}

const mostNamedOneByOne = 12;

/**
 * `kinds` has the paths of each, the largest first. Of each extension, the largest kind takes all files that no other
 * does, so that no later file is passed over for its name.
 */
export function selectKinds(kinds: readonly (readonly string[])[], { files, unseen }: Listing): Selection[] {
  const extensions = kinds.map(([path = ""]) => extensionOf(path));
  const leaders = extensions.map((extension) => extensions.indexOf(extension));
  const filled = files.flatMap(({ path, size }) => (size > 0 ? path : []));
  const empty = files.flatMap(({ path, size }) => (size === 0 ? path : []));
  const others = kinds.map((paths) => {
    const own = new Set(paths);
    return filled.filter((path) => !own.has(path));
  });
  const covers = kinds.map((paths, at) =>
    leaders[at] === at ? undefined : coverPaths(paths, kinds[leaders[at] as number] ?? [], others[at]),
  );
  return kinds.map((paths, at) => {
    const cover = covers[at];
    const pattern = cover?.globs ?? endingGlobs(paths);
    const smaller = covers.flatMap((other, index) => (leaders[index] === at && other?.globs) || []);
    const rules = nameRules({ folder: "", pattern, ignore: smaller });
    const isTaken = (path: string): boolean => rules.whyNot(path) === undefined;
    const strays = others[at]?.filter(isTaken) ?? [];
    const ignored = strays.length > mostNamedOneByOne ? coverPaths(strays, paths).globs : exactGlobs(strays, paths);
    const ignore = [...new Set([...smaller, ...ignored, ...exactGlobs([...unseen.keys()], paths)])];
    return { pattern, ignore, hasEmptyFiles: empty.some(isTaken), cover };
  });
}
