import type { ElementSettings } from "../../library/filename-parser.js";
import type { Field, Level } from "./levels.js";
import { distinct, isMask, type Names } from "./names.js";
import { areCounts, areYears, floatForm, written } from "./numbers.js";
import { anyOf, captured, classOf, inFolderOnly, inNameOnly, literal } from "./regexps.js";

/** One position of the template. */
export interface Slot {
  readonly fields: readonly Field[];
  readonly seen: readonly string[];
  readonly at: number;
  /** The fields before these, and their text if it is always the same word. */
  readonly before: readonly Field[];
  readonly word: string | undefined;
  readonly isLast: boolean;
}

export const folderStart = (depth: number): string =>
  depth > 1 ? `^(?:[^/]+/){${depth}}` : `^${"[^/]+/".repeat(depth)}`;

/** From those that hold on to a neighbour, and so suit later names best, to those that count separators. */
export function* fieldRegexps(
  names: Names,
  level: Level,
  slot: Slot,
  isNumber: boolean,
  prefix: string,
): Iterable<ElementSettings> {
  const { seen, at, isLast } = slot;
  const { depth, separators } = level;
  const [marks, separator] = [classOf(separators), anyOf(separators)];
  const [start, rest] = depth === undefined ? ["^", inNameOnly] : [folderStart(depth), inFolderOnly];
  const end = depth === undefined ? endOfName(names) : "/";
  const { form, patterns } = isNumber ? numberPatterns(slot, level) : wordPatterns(slot, level, prefix);
  const whole = isNumber ? "(?![A-Za-z\\d]|[.,]\\d)" : "";
  const skipping = (skipped: string): string => start + (at > 1 ? `(?:${skipped}){${at}}` : skipped.repeat(at));
  const counted = [skipping(`[^${marks}/]+${separator}`), skipping(`[^${marks}/]+${separator}+`)];

  type Around = readonly [left: string, right: string];
  const surroundings: Around[] = [
    ...[...(prefix ? [""] : []), ...neighbours(names, slot)].flatMap((left): Around[] => [
      [left, whole],
      [left, whole + rest],
    ]),
    ...(isLast && at > 0 ? [[separator, (separators.includes(")") ? "\\)?" : "") + end] as const] : []),
    ...counted.flatMap((left): Around[] => [
      [left, whole + rest],
      [left, `(?:${separator}[^/]*)?${end}`],
      [left, rest],
    ]),
    [`(?:^|[${marks}/])`, whole + rest],
  ];
  for (const pattern of patterns)
    for (const [left, right] of surroundings)
      yield { ...form, regexp: left + literal(prefix) + captured(pattern) + right };
  if (isNumber || seen.length > 12) return;
  const words = seen.map((text) => literal(text.slice(prefix.length))).sort((a, b) => b.length - a.length);
  yield { ...form, regexp: `(?<![A-Za-z])${literal(prefix)}${captured(words.join("|"))}(?![A-Za-z])${rest}` };
}

interface Patterns {
  readonly form: Omit<ElementSettings, "regexp">;
  readonly patterns: readonly string[];
}

function numberPatterns({ seen }: Slot, { separators }: Level): Patterns {
  const numbers = seen.map(written);
  if (areCounts(numbers) || areYears(seen)) return { form: { type: "int" }, patterns: ["\\d+"] };
  const { sign, digits, ...form } = floatForm(numbers, { signed: !separators.includes("-") });
  return { form, patterns: [sign + digits] };
}

function wordPatterns({ seen }: Slot, { depth, separators }: Level, prefix: string): Patterns {
  const dot = depth === undefined && !seen.some((text) => text.includes(".")) ? "." : "";
  const character = `[^${classOf(separators)}/${dot}]`;
  // If a later name lacks the word, the number in its place is then not taken for it.
  const withLetter = !prefix && seen.every((text) => /^[A-Za-z]/.test(text)) ? [`[A-Za-z]${character}*`] : [];
  return { form: { type: "str" }, patterns: [...withLetter, `${character}+`, "[A-Za-z]+"] };
}

/** What always stands before the fields: a word, the unit of a quantity, or a labelled number. */
function neighbours(names: Names, { fields, before, word }: Slot): string[] {
  const joints = distinct(
    before.map(({ file, end }, at) => names.textOf({ file, start: end, end: (fields[at] as Field).start })),
    (text) => text,
  );
  const joint = anyOf(joints.filter((text) => !/[\p{L}\d]/u.test(text)));
  if (word) return [literal(word) + joint];
  if (!isMask(before[0]?.kind ?? "")) return [];
  const shared = (pattern: RegExp): string | undefined => {
    const [only, ...others] = distinct(before, (field) => pattern.exec(names.textOf(field))?.[1]);
    return others.length === 0 ? only : undefined;
  };
  const [unit, label] = [shared(/\d([A-Za-z]+)$/), shared(/^([A-Za-z]+[-=]?)\d+$/)];
  return unit ? [`\\d${unit}${joint}`] : label ? [`${label}\\d+${joint}`] : [];
}

function endOfName({ paths, copies }: Names): string {
  const copyMark = copies.length > 0 ? "(?:[ (][^/]*)?" : "";
  if (paths.some((path) => path.endsWith(".gz"))) return `${copyMark}\\.[A-Za-z][\\w.]*$`;
  return copyMark + (paths.every((path) => /\.[a-z]\w*$/i.test(path)) ? "\\.[A-Za-z]\\w*$" : "(?:\\.[A-Za-z]\\w*)?$");
}
