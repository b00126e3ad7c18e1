import { column, type Draft, readAll, type Value } from "./draft.js";
import { fieldRegexps, folderStart, type Slot } from "./field-regexps.js";
import { type Field, type Level, levelOf, templateOf } from "./levels.js";
import { distinct, groups, isMask, type Names } from "./names.js";
import { areYears, numberOf, written } from "./numbers.js";
import { captured, literal } from "./regexps.js";
import { counters, measures, nameAfter, nameOfWords } from "./vocabulary.js";

const maxDepth = 6;

/** Finds the words and numbers that are known only by their position. */
export function findFields(names: Names): Draft[] {
  if (!names.rest.some((text) => /[\p{L}\d]/u.test(text))) return [];
  const parts = names.rest.map((text) => text.split("/"));
  const depths = Math.min(
    maxDepth,
    parts.reduce((most, { length }) => Math.max(most, length - 1), 0),
  );
  const folders = Array.from({ length: depths }, (_, depth) => {
    if (!varies(parts, depth)) return [];
    const level = levelOf(parts, depth);
    const { template, conforming } = templateOf(level);
    const isRegular = conforming.length === level.fields.filter(Boolean).length;
    const isStructured = /[^w]/.test(template) && conforming.every(({ length }) => length === template.length);
    return isRegular && isStructured ? slotsOf(names, level) : wholeFolder(names, level);
  });
  return [...folders.flat(), ...slotsOf(names, levelOf(parts, undefined))];
}

/** Whether the folders at a depth differ in more than their known values. Most often they do not, which saves time. */
function varies(parts: readonly string[][], depth: number): boolean {
  const folders = distinct(parts, (path) => (depth < path.length - 1 ? path[depth] : undefined));
  return distinct(folders, (text) => text?.replace(/[^\p{L}\d.-]/gu, "")).length > 1;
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
  // In names that are free text, a word's position means nothing.
  const [most = 0, next = 0] = groups(conforming, ({ length }) => `${length}`)
    .map(({ length }) => length)
    .sort((a, b) => b - a);
  const isTidy = most + next >= 0.6 * present;
  return slots.flatMap((fields, at) => {
    const seen = texts[at] as string[];
    if (isMask(template[at] as string)) return [];
    if (seen.length === 1 && !(isRigid && fields.length < conforming.length)) return [];
    if (!isTidy && template[at] === "w" && !nameOfWords(seen) && !prefixOf(seen)) return [];
    if (!isRigid && fields.length < 0.3 * present) return [];
    const repeats = groups(fields, ({ text }) => text).filter(({ length }) => length === 1).length <= fields.length / 3;
    if (template[at] === "w" && !repeats && !isRigid && !nameOfWords(seen) && !prefixOf(seen)) return [];
    const before = conforming.flatMap((list) => (list[at] ? (list[at - 1] ?? []) : []));
    const word = template[at - 1] === "w" && texts[at - 1]?.length === 1 ? texts[at - 1]?.[0] : undefined;
    const slot = { fields, seen, at, before, word, isLast: at === template.length - 1 };
    return draftOf(names, level, slot, conforming) ?? [];
  });
}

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
  for (const settings of fieldRegexps(names, level, slot, isNumber, prefix)) {
    const values = readAll(names, settings, right);
    const count = values?.filter((value) => value !== undefined).length ?? 0;
    if (values && count > most) [best, most] = [{ settings, values }, count];
    // Where a word labels the value, a looser regexp would only find something else.
    if (most >= 0.99 * attainable || (best && (word || prefix))) break;
  }
  if (!best) return undefined;
  // As in `sample_A` and `task-rest`, but not `iv_dark`.
  const isLabel =
    word &&
    (counters.has(word.toLowerCase()) ||
      (at === 1 && names.paths[place.file]?.[place.start - 1] === "-" && !nameOfWords(seen)));
  const isYear =
    isNumber && areYears(seen) && ![counters, measures].some((known) => known.has(word?.toLowerCase() ?? ""));
  const said = isNumber
    ? isYear
      ? "year"
      : word && !/\d/.test(word) && nameAfter(word)
    : (nameAfter(prefix || (isLabel ? word : ""))?.replace(/^number$/, "sample") ?? nameOfWords(seen));
  const guess = isNumber ? "number" : level.depth !== undefined ? "folder" : at === 0 ? "sample" : "variant";
  const doubt = `The names do not say what "${place.text}" in ${names.quoted(place.file)} is, so its column is called ${column}.`;
  const noUnit = best.settings.type === "float" ? [`The names give no unit for ${column}.`] : [];
  return { ...best, place, name: said || guess, doubts: said || !isNumber ? noUnit : [doubt] };
}

/** The label that all the words start with: the `sample` of `sampleA`, or the `task-` of `task-rest`. */
function prefixOf(texts: readonly string[]): string {
  const prefix = /^[A-Za-z]{2,}[-=]|^[A-Za-z][a-z]{2,}(?=[A-Z\d])/.exec(texts[0] as string)?.[0] ?? "";
  const isLabel = (text: string): boolean =>
    text.startsWith(prefix) && /[-=].|[a-z][A-Z\d]/.test(text.slice(prefix.length - 1, prefix.length + 1));
  return prefix && texts.length > 1 && texts.every(isLabel) ? prefix : "";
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
