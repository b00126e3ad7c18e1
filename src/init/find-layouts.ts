// Groups files by their columns, and finds the reading options that serve a whole group.

import { withSetting } from "../formats/table/advice.js";
import type { ReadOptions } from "../formats/table/options.js";
import { settingsOf } from "../formats/table/refusal.js";
import { listed } from "../formats/table/table-body.js";
import { prefixShift } from "../formats/units.js";
import { UserError } from "../util/errors.js";
import { extensionOf } from "./file-names.js";
import type { Choice, Layout } from "./layout.js";
import { firstOf, groupBy, spread } from "./lists.js";
import { readAll, type Sample, type SampleColumn, type SampleReader } from "./read-sample.js";
import { causeOf, type ReadFile, type Reading } from "./readings.js";
import { reconcile } from "./reconcile.js";
import { withAllSheets, withDurations, withoutFillers, withTimestamp } from "./refinements.js";

const filesPerTrial = 24;
const mostRounds = 4;

/** A file whose options suit no layout is in none. */
export async function findLayouts(files: readonly ReadFile[], read: SampleReader): Promise<Layout[]> {
  const layouts: Layout[] = [];
  for (const group of groupByColumns(files)) {
    let rest = group;
    for (let round = 0; round < mostRounds && rest.length > 0; round++) {
      const layout = await settleOptions(rest, read);
      if (layout.samples.length > 0) layouts.push(layout);
      const taken = new Set(layout.samples.map(({ path }) => path));
      rest = rest.filter(({ path }) => !taken.has(path));
    }
  }
  const joined: Layout[] = [];
  for (const layout of await joinRenamed(layouts, read)) {
    for (let part of await withAllSheets(layout, read)) {
      for (const refine of [reconcile, withDurations, withoutFillers, withTimestamp]) part = await refine(part, read);
      joined.push(part);
    }
  }
  return joined;
}

const familyOf = ({ path, facts }: Sample): string => `${extensionOf(path)} ${facts.format} ${facts.shape}`;
const hasHeader = ({ columns }: Sample): boolean => columns.some(({ name }, at) => name !== `c${at + 1}`);

function groupByColumns(files: readonly ReadFile[]): ReadFile[][] {
  const groups: ReadFile[][] = [];
  const sampleOf = (file: ReadFile | undefined): Sample => (file as ReadFile).readings[0].sample;
  const headOf = (sample: Sample): string =>
    JSON.stringify([familyOf(sample), sample.columns.map(({ name, unit, type }) => [name, unit, type])]);
  // The commonest header founds each group, so that an odd file cannot draw two groups together.
  for (const same of [...groupBy(files, (file) => headOf(sampleOf(file))).values()].sort(
    (a, b) => b.length - a.length,
  )) {
    const group = groups.find(([first]) => areAlike(sampleOf(first), sampleOf(same[0])));
    if (group) group.push(...same);
    else groups.push(same);
  }
  return groups;
}

function areAlike(a: Sample, b: Sample): boolean {
  if (familyOf(a) !== familyOf(b)) return false;
  const others = new Map(b.columns.map((column) => [column.name, column]));
  const pairs = a.columns.flatMap((column) => {
    const other = others.get(column.name);
    return other ? [[column, other] as const] : [];
  });
  const all = a.columns.length + b.columns.length - pairs.length;
  if (!hasHeader(a) || !hasHeader(b)) {
    // A newer logger may add a column at the end.
    const isSameStart = pairs.length === all || (pairs.length === all - 1 && pairs.length >= 6);
    return isSameStart && pairs.every(([x, y]) => (x.type ?? y.type) === (y.type ?? x.type) && x.unit === y.unit);
  }
  const areConvertible = pairs.every(
    ([x, y]) => !x.unit || !y.unit || x.unit === y.unit || prefixShift(x.unit, y.unit) !== undefined,
  );
  return areConvertible && pairs.length > all / 2;
}

/** Adds the options of one refused file after another, as long as they change nothing in the other files. */
async function settleOptions(files: readonly ReadFile[], read: SampleReader): Promise<Layout> {
  let options: ReadOptions = {};
  const choices: Choice[] = [];
  const settled = files.flatMap(({ refusal, readings }) => (refusal ? [] : [readings[0].sample]));
  const isUnchanged = async (before: Sample, tried: ReadOptions): Promise<boolean> =>
    isSameTable(before, await read(before.path, tried), tried);
  const refused = files.filter(({ refusal }) => refusal);
  let failures = 0;
  for (const { path, readings, refusal } of refused) {
    if (choices.length > 0 && !((await read(path, options)) instanceof UserError)) continue;
    const fitting: Reading[] = [];
    for (const reading of readings) {
      const tried = withSetting(options, reading.options, {});
      let fits = await isUnchanged(reading.sample, tried);
      for (const sample of spread(settled, filesPerTrial)) fits &&= await isUnchanged(sample, tried);
      if (fits && fitting.push(reading) === 2) break;
    }
    const [chosen, rival] = fitting;
    if (chosen) {
      options = withSetting(options, chosen.options, {});
      settled.push(chosen.sample);
      choices.push(choiceOf(path, refusal as UserError, chosen, rival, readings.length));
    } else if (++failures === mostRounds) break;
  }
  if (choices.length === 0) return { samples: settled, options, choices };
  const samples: Sample[] = [];
  for (const { path, refusal, readings } of files) {
    const sample = await read(path, options);
    if (!(sample instanceof UserError) && (refusal || isSameTable(readings[0].sample, sample, options)))
      samples.push(sample);
  }
  return { samples, options, choices };
}

/** A column with a word of `missing` may change. Whether that word is a value is judged later, from all files. */
const isSameTable = (before: Sample, after: Sample | UserError, { missing }: ReadOptions): boolean =>
  !(after instanceof UserError) &&
  before.rowCount === after.rowCount &&
  before.columns.length === after.columns.length &&
  before.columns.every(({ name, values }, at) => {
    const other = after.columns[at] as SampleColumn;
    const hasWord = (): boolean => values.some((value) => typeof value === "string" && missing?.includes(value.trim()));
    return name === other.name && (values.every((value, row) => value === other.values[row]) || hasWord());
  });

function choiceOf(
  path: string,
  refusal: UserError,
  chosen: Reading,
  rival: Reading | undefined,
  count: number,
): Choice {
  const settings = ({ options }: Reading): string => listed(settingsOf(options).map((setting) => `\`${setting}\``));
  const conditions = (reading: Reading): string => listed([...new Set(reading.conditions)]);
  const isNotation = Object.keys(chosen.options).every((key) => key === "decimal" || key === "date_order");
  if (isNotation && !rival && count > 1)
    return { text: `The other files show that ${conditions(chosen)} in ${path}.`, isGuess: false };
  if (chosen.options.encoding) {
    const text = `${path}: ${causeOf(refusal)}. With ${settings(chosen)} its numbers are right, but its letters are not.`;
    return { text: `${text} ${refusal.mistakes[0]?.hint ?? ""}`.trim(), isGuess: true };
  }
  if (Object.keys(chosen.options).join() === "section")
    return { text: `${path}: ${causeOf(refusal)}. It is read with ${settings(chosen)}.`, isGuess: true };
  const otherwise = rival ? ` If ${conditions(rival)}, set ${settings(rival)}.` : "";
  const text = `${path}: ${causeOf(refusal)}. It is read with ${settings(chosen)}, which is right if ${conditions(chosen)}.`;
  const { missing, ...others } = chosen.options;
  return { text: text + otherwise, isGuess: true, ...(Object.keys(others).length === 0 && { missing }) };
}

/** Some instruments head the measured column with the name of the sample, so that each file has a layout of its own. */
async function joinRenamed(layouts: readonly Layout[], read: SampleReader): Promise<Layout[]> {
  const keyOf = (layout: Layout): unknown => {
    const first = layout.samples[0] as Sample;
    const [axis, signal, ...others] = first.columns;
    if (axis?.type !== "real" || signal?.type !== "real" || others.length > 0 || layout.samples.length > 1)
      return layout;
    return JSON.stringify([familyOf(first), layout.options, axis.name, axis.unit, signal.unit]);
  };
  const joined: Layout[] = [];
  for (const group of groupBy(layouts, keyOf).values()) {
    const [first] = group as [Layout];
    const samples = group.flatMap((layout) => layout.samples);
    const options = { ...first.options, columns: [samples[0]?.columns[0]?.name ?? "", "signal"] };
    const renamed = group.length > 2 && (await readAll(samples, options, read));
    const headers = samples.map(({ columns }) => columns[1]?.label ?? columns[1]?.name ?? "");
    const text = `Each file has another name for its second column (${firstOf(headers, 2)}). They are taken for one quantity, \`signal\`.`;
    if (renamed) joined.push({ samples: renamed, options, choices: [...first.choices, { text, isGuess: true }] });
    else joined.push(...group);
  }
  return joined;
}
