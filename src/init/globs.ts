// Globs for `pattern` and `ignore`.

import { baseOf, endingOf } from "./file-names.js";
import { best, groupBy, spread } from "./lists.js";

/** Text that a glob matches as it is. */
const escapeGlob = (text: string): string =>
  text.replace(/[*?[\]{}()!|+@^$"\\]/g, (sign) => (sign === "\\" ? "[\\\\]" : `\\${sign}`));

const endingGlob = (ending: string): string => ending.replace(/^\.\d+/, ".[0-9][0-9][0-9]");

/** The globs for all files with the endings of these. */
export function endingGlobs(paths: readonly string[]): string[] {
  const endings = new Set(paths.map((path) => endingGlob(endingOf(path))));
  return Array.from(endings, (ending) => (ending ? `*${ending}` : "!(*.[A-Za-z]*|*.[0-9][0-9][0-9])"));
}

/** A glob for each of these paths, which matches none of `others`. */
export function exactGlobs(paths: readonly string[], others: readonly string[]): string[] {
  const deeper = new Set(others.flatMap((path) => (path.includes("/") ? path.split("/") : [])));
  // A glob without a slash would also match at any depth.
  return paths.map((path) => (deeper.has(path) ? `@(${escapeGlob(path)}|/)` : escapeGlob(path)));
}

interface Candidate {
  readonly glob: string;
  /** What sets the files apart, to name them by. */
  readonly word: string;
  matches(path: string): boolean;
}

export interface Cover {
  readonly globs: string[];
  /** The part of the names that tells the most files apart. */
  readonly word: string | undefined;
  /** How many files could only be named one by one. */
  readonly namedCount: number;
}

const mostGeneralGlobs = 6;

/**
 * Few globs that match all of `paths` and none of `others`, and are general enough for files that come later. They may
 * match some of the `unwanted`, which must then be ignored.
 */
export function coverPaths(
  paths: readonly string[],
  others: readonly string[],
  unwanted: readonly string[] = [],
): Cover {
  const chosen: Candidate[] = [];
  const refused = new Set<string>();
  let rest = paths;
  while (rest.length > 0 && chosen.length < mostGeneralGlobs) {
    const probes = spread(rest, 200);
    const candidates = groupBy(spread(rest, 12).flatMap(candidatesFor), ({ glob }) => glob);
    const allowed = Array.from(candidates.values(), ([first]) => first as Candidate).filter(({ glob, matches }) => {
      if (!refused.has(glob) && others.some(matches)) refused.add(glob);
      return !refused.has(glob);
    });
    const gainOf = ({ matches }: Candidate): number =>
      (probes.filter(matches).length * rest.length) / probes.length - unwanted.filter(matches).length;
    const next = best(allowed, gainOf);
    if (!next || gainOf(next) <= 0) break;
    chosen.push(next);
    rest = rest.filter((path) => !next.matches(path));
  }
  const globs = [...chosen.map(({ glob }) => glob), ...exactGlobs(rest, [...others, ...unwanted])];
  return { globs, word: chosen[0]?.word, namedCount: rest.length };
}

/** The likeliest to hold for later files come first. */
function candidatesFor(path: string): Candidate[] {
  const ending = endingOf(path);
  const stem = baseOf(path).slice(0, baseOf(path).length - ending.length);
  const folders = path.split("/").slice(0, -1);
  const stemOf = (other: string): string | undefined =>
    other.endsWith(ending) ? baseOf(other.slice(0, other.length - ending.length)) : undefined;
  const words = [...stem.matchAll(/\p{L}[\p{L}\p{M}]*/gu)];
  const byStart = words.map(({ 0: word, index }): Candidate => {
    const start = stem.slice(0, index + word.length);
    return {
      glob: `${escapeGlob(start)}*${ending}`,
      word: start,
      matches: (other) => !!stemOf(other)?.startsWith(start),
    };
  });
  const byEnd = words.toReversed().map(({ index }): Candidate => {
    const end = stem.slice(/[\W_]/.test(stem[index - 1] ?? "") ? index - 1 : index);
    return { glob: `*${escapeGlob(end)}${ending}`, word: end, matches: (other) => !!stemOf(other)?.endsWith(end) };
  });
  const byWord = words.map(
    ([word]): Candidate => ({ glob: `*${word}*${ending}`, word, matches: (other) => !!stemOf(other)?.includes(word) }),
  );
  const byFolder = folders.map(
    (folder): Candidate => ({
      glob: `**/${escapeGlob(folder)}/**/*${ending}`,
      word: folder,
      matches: (other) => other.endsWith(ending) && `/${other}`.includes(`/${folder}/`),
    }),
  );
  const byPlace = folders.slice(-1).map((word): Candidate => {
    const start = `${folders.join("/")}/`;
    const matches = (other: string): boolean => other.endsWith(ending) && other === start + baseOf(other);
    return { glob: `${escapeGlob(start)}*${ending}`, word, matches };
  });
  const isWordy = ({ word }: Candidate): boolean => /\p{L}{2}/u.test(word);
  const all = [...byFolder, ...byStart, ...byEnd, ...byWord, ...byPlace];
  const isGeneral = (candidate: Candidate): boolean => isWordy(candidate) && !/\d/.test(candidate.word);
  // A number in a file's name is that of one run, but a numbered folder may hold many.
  return [...all.filter(isGeneral), ...[...byFolder, ...byPlace].filter((candidate) => !isGeneral(candidate))];
}
