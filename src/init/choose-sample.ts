import { extensionOf, shapeOf } from "./file-names.js";
import type { ListedFile } from "./list-files.js";
import { best, groupBy, spread } from "./lists.js";

export const mostSampled = 300;

/** The files to read: all of a few, and otherwise some of each extension and each shape of name. */
export function chooseSample(files: readonly ListedFile[]): ListedFile[] {
  if (files.length <= mostSampled) return [...files];
  const byExtension = [...groupBy(files, ({ path }) => extensionOf(path)).values()];
  const chosen = share(byExtension, mostSampled, (ofExtension, count) => {
    const byShape = [...groupBy(ofExtension, ({ path }) => shapeOf(path)).values()];
    // The smallest file is the likeliest to be a run that broke off.
    return [best(ofExtension, ({ size }) => -size) as ListedFile, ...share(byShape, count - 1, spread)];
  });
  const isChosen = new Set(chosen);
  return files.filter((file) => isChosen.has(file));
}

/** Gives each group an equal part of `total`. What a small group cannot use goes to the larger ones. */
function share<Item>(groups: readonly Item[][], total: number, pick: (group: Item[], count: number) => Item[]): Item[] {
  const taken = groups.toSorted((a, b) => a.length - b.length);
  let left = total;
  return spread(taken, total).flatMap((group, at, { length }) => {
    const count = Math.min(group.length, Math.floor(left / (length - at)));
    left -= count;
    return count === group.length ? group : pick(group, count);
  });
}
