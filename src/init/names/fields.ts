import type { ElementSettings } from "../../library/filename-parser.js";
import { column, type Draft, readAll, type Value } from "./draft.js";
import { distinct, groups, isMask, masks, type Names, type Span } from "./names.js";
import { areCounts, floatForm, numberOf, unsigned, type WrittenNumber } from "./numbers.js";
import { anyOf, captured, classOf, inFolderOnly, inNameOnly, literal } from "./regexps.js";
import { nameAfter, nameOfWords } from "./vocabulary.js";

/** What stands between two separators. */
interface Field extends Span {
  readonly text: string;
  /** `#` for a number, `w` for a word, or the mask of a value that is known already. */
  readonly kind: string;
}

/** The fields of the files' own names, or of their folders at one depth. */
interface Level {
  /** Undefined for the files' own names. */
  readonly depth: number | undefined;
  readonly separators: string;
  /** By file; undefined where a path has no such folder. */
  readonly fields: readonly (readonly Field[] | undefined)[];
}

const maxDepth = 6;
const maxFields = 16;
const number = new RegExp(`^-?${unsigned}$`);

/** Finds the words and numbers that are known only by their position. */
export function findFields(names: Names): Draft[] {
  const parts = names.rest.map((text) => text.split("/"));
  const depths = Math.min(
    maxDepth,
    parts.reduce((most, { length }) => Math.max(most, length - 1), 0),
  );
  const folders = Array.from({ length: depths }, (_, depth) => {
    const level = levelOf(parts, depth);
    const { template, conforming } = templateOf(level);
    const isRegular = conforming.length === level.fields.filter(Boolean).length;
    const isStructured = /[^w]/.test(template) && conforming.every(({ length }) => length === template.length);
    return isRegular && isStructured ? slotsOf(names, level) : wholeFolder(names, level);
  });
  return [...folders.flat(), ...slotsOf(names, levelOf(parts, undefined))];
}

function levelOf(parts: readonly string[][], depth: number | undefined): Level {
  const texts = parts.map((path) =>
    depth === undefined ? path.at(-1) : depth < path.length - 1 ? path[depth] : undefined,
  );
  const present = texts.filter((text) => text !== undefined);
  const having = (marks: RegExp): number => present.filter((text) => marks.test(text)).length;
  // Where underscores or spaces part the fields, a dash belongs to its word.
  const dash = having(/[_ ]/) <= present.length / 2 && having(/-/) > 0 ? "-" : "";
  const separators = `${dash}_${having(/ /) > 0 ? " " : ""}${having(/[()]/) > 0 ? "()" : ""}`;
  const field = new RegExp(`([${masks}])\\1*|[^${classOf(separators)}${masks}]+`, "g");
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
function templateOf({ fields }: Level): { template: string; conforming: (readonly Field[])[] } {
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

function slotsOf(names: Names, level: Level): Draft[] {
  const { template, conforming } = templateOf(level);
  const present = level.fields.filter(Boolean).length;
  if (conforming.length < Math.max(2, 0.6 * present)) return [];
  const slots = Array.from(template, (_, at) => conforming.flatMap((list) => list[at] ?? []));
  const texts = slots.map((fields) => distinct(fields, ({ text }) => text));
  const isFull = (at: number): boolean => slots[at]?.length === present;
  const isRigid = slots.some((_, at) => isFull(at) && (template[at] !== "w" || texts[at]?.length === 1));
  // Words alone are a pattern only if the names have the same number of them.
  if (!isRigid && !/[^w]/.test(template) && !isFull(template.length - 1) && (texts[0]?.length ?? 0) > present / 3)
    return [];
  return slots.flatMap((fields, at) => {
    const seen = texts[at] as string[];
    if (isMask(template[at] as string)) return [];
    if (seen.length === 1 && !(isRigid && fields.length < conforming.length)) return [];
    const repeats = seen.length <= 0.6 * fields.length;
    if (template[at] === "w" && !repeats && !isRigid && !nameOfWords(seen)) return [];
    const before = conforming.flatMap((list) => (list[at] ? (list[at - 1] ?? []) : []));
    const word = template[at - 1] === "w" && texts[at - 1]?.length === 1 ? texts[at - 1]?.[0] : undefined;
    const slot = { fields, seen, at, before, word, isLast: at === template.length - 1 };
    return draftOf(names, level, slot, conforming) ?? [];
  });
}

/** One position of the template. */
interface Slot {
  readonly fields: readonly Field[];
  readonly seen: readonly string[];
  readonly at: number;
  /** The fields before these, and their text if it is always the same word. */
  readonly before: readonly Field[];
  readonly word: string | undefined;
  readonly isLast: boolean;
}

const written = (text: string): WrittenNumber => ({
  sign: text.startsWith("-") ? "-" : "",
  digits: text.replace(/^-/, ""),
});

function draftOf(names: Names, level: Level, slot: Slot, conforming: readonly (readonly Field[])[]): Draft | undefined {
  const { fields, seen, at, word } = slot;
  const place = fields[0] as Field;
  const isNumber = place.kind === "#" && seen.every(({ length }) => length <= 15);
  const prefix = isNumber ? "" : prefixOf(seen);
  const valueIn = (text: string): Value => (isNumber ? numberOf(written(text)) : text.slice(prefix.length));
  // A name of another shape may lack the value, or have it elsewhere. Null marks a name that has none.
  const intended = new Array<Value | null | undefined>(names.count);
  level.fields.forEach((list, file) => {
    if (!list) intended[file] = null;
  });
  for (const list of conforming) if (list[0]) intended[list[0].file] = list[at] ? valueIn(list[at].text) : null;
  const known = new Set(seen);
  const isPlausible = (value: Value, file: number): boolean =>
    (level.fields[file] as Field[]).some(
      ({ kind, text }) =>
        kind === place.kind && valueIn(text) === value && (isNumber || prefix !== "" || known.has(text) || at === 0),
    );
  const right = (value: Value | undefined, file: number): boolean =>
    intended[file] === undefined
      ? value === undefined || isPlausible(value, file)
      : value === (intended[file] ?? undefined);

  let best: Pick<Draft, "settings" | "values"> | undefined;
  let most = 0;
  const attainable = names.count - intended.filter((value) => value === null).length;
  for (const settings of candidates(names, level, slot, isNumber, prefix)) {
    const values = readAll(names, settings, right);
    const count = values?.filter((value) => value !== undefined).length ?? 0;
    if (values && count > most) [best, most] = [{ settings, values }, count];
    if (most >= 0.99 * attainable) break;
  }
  if (!best) return undefined;
  const said = isNumber ? word && nameAfter(word) : (nameAfter(prefix) ?? nameOfWords(seen));
  const guess = isNumber ? "number" : level.depth !== undefined ? "folder" : at === 0 ? "sample" : "variant";
  const doubt = `The names do not say what "${place.text}" in ${names.quoted(place.file)} is, so its column is called ${column}.`;
  return { ...best, place, name: said || guess, doubts: said || !isNumber ? [] : [doubt] };
}

/** The label that all the words start with: the `sample` of `sampleA`, or the `task-` of `task-rest`. */
function prefixOf(texts: readonly string[]): string {
  const prefix = /^[A-Za-z]{2,}[-=]|^[A-Za-z][a-z]{2,}(?=[A-Z\d])/.exec(texts[0] as string)?.[0] ?? "";
  const isLabel = (text: string): boolean =>
    text.startsWith(prefix) && /[-=].|[a-z][A-Z\d]/.test(text.slice(prefix.length - 1, prefix.length + 1));
  return prefix && texts.length > 1 && texts.every(isLabel) ? prefix : "";
}

const folderStart = (depth: number): string => (depth > 1 ? `^(?:[^/]+/){${depth}}` : `^${"[^/]+/".repeat(depth)}`);

/** From those that hold on to a neighbour, and so suit later names best, to those that count separators. */
function* candidates(
  names: Names,
  { depth, separators }: Level,
  slot: Slot,
  isNumber: boolean,
  prefix: string,
): Iterable<ElementSettings> {
  const { fields, seen, at, before, word, isLast } = slot;
  const marks = classOf(separators);
  const separator = anyOf(separators);
  const inName = depth === undefined;
  const start = inName ? "^" : folderStart(depth);
  const rest = inName ? inNameOnly : inFolderOnly;
  const dot = inName && !seen.some((text) => text.includes(".")) ? "." : "";

  let form: Omit<ElementSettings, "regexp"> = { type: "str" };
  let patterns = [`[^${marks}/${dot}]+`, "[A-Za-z]+"];
  if (!prefix && seen.every((text) => /^[A-Za-z]/.test(text))) patterns.unshift(`[A-Za-z][^${marks}/${dot}]*`);
  if (isNumber) {
    const { sign, digits, ...float } = floatForm(seen.map(written), { signed: !separators.includes("-") });
    [form, patterns] = areCounts(seen.map(written)) ? [{ type: "int" }, ["\\d+"]] : [float, [sign + digits]];
  }

  const joint = anyOf(
    distinct(
      before,
      ({ file, end }) => /^[^\p{L}\d/]*?(?=-?\d|\p{L}|$)/u.exec((names.paths[file] as string).slice(end))?.[0] ?? "",
    ),
  );
  const unit = distinct(before, (field) => /\d([A-Za-z]+)$/.exec(names.textOf(field))?.[1]);
  const label = distinct(before, (field) => /^([A-Za-z]+[-=]?)\d+$/.exec(names.textOf(field))?.[1]);
  const afterMask = isMask(before[0]?.kind ?? "");
  const lefts = [
    ...(prefix ? [""] : []),
    ...(word ? [literal(word) + joint] : []),
    ...(afterMask && unit.length === 1 && unit[0] ? [`\\d${unit[0]}${joint}`] : []),
    ...(afterMask && label.length === 1 && label[0] ? [`${label[0]}\\d+${joint}`] : []),
  ];
  const nexts = distinct(fields, ({ file, end }) => names.paths[file]?.[end] ?? "");
  const closing = nexts.includes(")") ? "\\)?" : "";
  const extension = names.paths.every((path) => /\.\w+$/.test(path))
    ? names.paths.some((path) => path.endsWith(".gz"))
      ? "\\.[A-Za-z][\\w.]*$"
      : "\\.\\w+$"
    : "(?:\\.[A-Za-z]\\w*)?$";
  const end = closing + (inName ? (names.copies.length > 0 ? "(?:[ (][^/]*)?" : "") + extension : "/");
  const boundary = isNumber ? "(?![A-Za-z\\d]|[.,]\\d)" : `(?![^${marks}/.])`;
  const counted =
    at === 0
      ? start
      : at === 1
        ? `${start}[^${marks}/]+${separator}+`
        : `${start}(?:[^${marks}/]+${separator}+){${at}}`;
  const surroundings: (readonly [string, string])[] = [
    ...lefts.flatMap((left) => [[left, isNumber ? boundary : ""] as const, [left, boundary + rest] as const]),
    ...(at === 0 ? [[start, (isNumber ? boundary : "") + rest] as const] : []),
    ...(isLast && at > 0 ? [[separator, end] as const] : []),
    [counted, boundary + rest],
    [counted, `(?:${separator}[^/]*)?${end}`],
    [counted, rest],
    [`(?:^|[${marks}/])`, boundary + rest],
  ];
  for (const pattern of patterns)
    for (const [left, right] of surroundings)
      yield { ...form, regexp: left + literal(prefix) + captured(pattern) + right };
  if (isNumber || seen.length > 12) return;
  const words = seen.map((text) => literal(text.slice(prefix.length))).sort((a, b) => b.length - a.length);
  yield { ...form, regexp: `(?<![A-Za-z])${literal(prefix)}${captured(words.join("|"))}(?![A-Za-z])${rest}` };
}

/** Folders whose names follow no pattern still say which files belong together. */
function wholeFolder(names: Names, { depth = 0, fields }: Level): Draft[] {
  const free = fields.flatMap((list) => list?.filter(({ kind }) => !isMask(kind)) ?? []);
  const settings = { regexp: `${folderStart(depth)}${captured("[^/]+")}/`, type: "str" } as const;
  const values = readAll(names, settings, () => true) as (string | undefined)[];
  const seen = distinct(values, (value) => value).filter((value) => value !== undefined);
  const withWords = distinct(free, ({ file }) => file).length;
  if (seen.length < 2 || withWords < 0.3 * names.count) return [];
  const prefix = prefixOf(seen);
  const name = nameOfWords(seen) ?? nameAfter(prefix) ?? "folder";
  if (!prefix) return [{ name, settings, values, place: free[0] as Field, doubts: [] }];
  const regexp = `${folderStart(depth)}${literal(prefix)}${captured("[^/]+")}/`;
  return [
    {
      name,
      settings: { ...settings, regexp },
      values: values.map((value) => value?.slice(prefix.length)),
      place: free[0] as Field,
      doubts: [],
    },
  ];
}
