import { groups, isMask, masks, type Span } from "./names.js";
import { unsigned } from "./numbers.js";
import { classOf } from "./regexps.js";

/** What stands between two separators. */
export interface Field extends Span {
  readonly text: string;
  /** `#` for a number, `w` for a word, or the mask of a value that is known already. */
  readonly kind: string;
}

/** The fields of the files' own names, or of their folders at one depth. */
export interface Level {
  /** Undefined for the files' own names. */
  readonly depth: number | undefined;
  readonly separators: string;
  /** By file; undefined where a path has no such folder. */
  readonly fields: readonly (readonly Field[] | undefined)[];
}

const maxFields = 16;
const number = new RegExp(`^-?${unsigned}$`);

/** `parts` are the folders and the name of each path, with the known values masked. */
export function levelOf(parts: readonly string[][], depth: number | undefined): Level {
  const texts = parts.map((path) =>
    depth === undefined ? path.at(-1) : depth < path.length - 1 ? path[depth] : undefined,
  );
  const present = texts.filter((text) => text !== undefined);
  const having = (marks: RegExp): number => present.filter((text) => marks.test(text)).length;
  // Where underscores or spaces part the fields, a dash belongs to its word.
  const dash = having(/[_ ]/) <= present.length / 2 && having(/[^-_ ]-/) > 0 ? "-" : "";
  const dot = having(/\./) > present.length / 2 && having(/(?<![^-_ \d])\.\d/) === 0 ? "." : "";
  const separators = `${dash}${dot}_${having(/ /) > 0 ? " " : ""}${having(/[()]/) > 0 ? "()" : ""}`;
  const marks = classOf(separators);
  const minus = `(?<![^${marks}])-(?=\\d)`;
  const field = new RegExp(`([${masks}])\\1*|(?:${minus})?[^${marks}${masks}]+`, "g");
  const fields = texts.map((part, file) => {
    if (part === undefined) return undefined;
    const offset = (parts[file] as string[]).slice(0, depth ?? -1).reduce((sum, { length }) => sum + length + 1, 0);
    const found: Field[] = [];
    for (let match = field.exec(part); match; match = field.exec(part)) {
      const { 0: text, index } = match;
      const kind = isMask(text) ? (text[0] as string) : number.test(text) ? "#" : /[\p{L}\d]/u.test(text) ? "w" : "";
      if (kind) found.push({ file, start: offset + index, end: offset + index + text.length, text, kind });
    }
    return found;
  });
  return { depth, separators, fields };
}

/** The commonest sequence of kinds, and the names that have it or its start. Values that few names have do not count. */
export function templateOf({ fields }: Level): { template: string; conforming: (readonly Field[])[] } {
  const present = fields.filter((list) => list !== undefined);
  const counts = new Map<string, number>();
  for (const list of present) for (const { kind } of list) counts.set(kind, (counts.get(kind) ?? 0) + 1);
  const isRare = (kind: string): boolean => isMask(kind) && (counts.get(kind) as number) <= present.length / 2;
  const lists = [...counts.keys()].some(isRare)
    ? present.map((list) => list.filter(({ kind }) => !isRare(kind)))
    : present;
  const shapeOf = (list: readonly Field[]): string => list.reduce((shape, { kind }) => shape + kind, "");
  const shapes = groups(lists, shapeOf).map((alike) => ({ shape: shapeOf(alike[0] as Field[]), alike }));
  let best: { template: string; conforming: (readonly Field[])[] } = { template: "", conforming: [] };
  for (const { shape: template, alike } of shapes) {
    if (alike.length < 0.1 * present.length || template.length > maxFields) continue;
    const conforming = shapes.filter(({ shape }) => template.startsWith(shape)).flatMap((other) => other.alike);
    if (conforming.length > best.conforming.length) best = { template, conforming };
  }
  return best;
}
