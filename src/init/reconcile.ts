// Makes the files of a layout agree on the types and units of their columns.

import { withSetting } from "../formats/table/advice.js";
import type { ReadOptions } from "../formats/table/options.js";
import { listed } from "../formats/table/table-body.js";
import { prefixShift } from "../formats/units.js";
import type { Choice, Layout } from "./layout.js";
import { commonest, firstOf, groupBy } from "./lists.js";
import { isUsualFiller, judgeWords } from "./missing-words.js";
import { readAll, type SampleColumn, type SampleReader } from "./read-sample.js";

const asText = (names: readonly string[]): ReadOptions => ({
  types: Object.fromEntries(names.map((name) => [name, "text"] as const)),
});
const columnList = (names: readonly string[]): string =>
  firstOf(
    names.map((name) => `\`${name}\``),
    3,
  );
const wordList = (words: readonly string[]): string =>
  firstOf(
    words.map((word) => JSON.stringify(word)),
    3,
  );
const theyAre = ({ length }: readonly string[]): string => (length > 1 ? "they are" : "it is");

/** A table refuses files that disagree with the majority on a column's type or unit. */
export async function reconcile(layout: Layout, read: SampleReader): Promise<Layout> {
  let { options } = layout;
  const choices = [...layout.choices];
  const typed = layout.samples.flatMap(({ columns }) => columns.filter(({ type }) => type));
  const mixed: string[] = [];
  for (const [name, columns] of groupBy(typed, (column) => column.name)) {
    const types = new Set(columns.map(({ type }) => (type === "integer" ? "real" : type)));
    const remedy = types.size === 1 ? unitRemedy(name, columns) : types.size === 2 && fillerRemedy(name, columns);
    if (remedy) {
      options = withSetting(options, remedy.set, {});
      choices.push(remedy);
    } else if (types.size > 1) mixed.push(name);
  }
  if (mixed.length > 0) {
    options = withSetting(options, asText(mixed), {});
    const text = `The files disagree on the type of ${columnList(mixed)}, so ${theyAre(mixed)} read as text.`;
    choices.push({ text, isGuess: true });
  }
  const samples = options === layout.options ? undefined : await readAll(layout.samples, options, read);
  return withoutLostWords(samples ? { samples, options, choices } : layout, read);
}

/** Takes the words that are values out of `missing`, and reads their columns as text. */
async function withoutLostWords(layout: Layout, read: SampleReader): Promise<Layout> {
  const { missing = [], ...others } = layout.options;
  const words = missing.filter((word) => typeof word === "string");
  if (words.length === 0) return layout;
  const names = layout.samples.flatMap(({ columns }) => columns.map(({ name }) => name));
  const written = await readAll(layout.samples, withSetting(others, asText(names), {}), read);
  if (!written) return layout;
  const { values, textColumns } = judgeWords(words, layout.samples, written);
  if (values.length === 0) return layout;

  const isKept = (word: string | number): boolean => !values.includes(word as string);
  const kept = missing.filter(isKept);
  const options = withSetting(others, { ...(kept.length > 0 && { missing: kept }), ...asText(textColumns) }, {});
  const samples = await readAll(layout.samples, options, read);
  if (!samples) return layout;
  const choices = layout.choices.filter((choice) => choice.missing?.every(isKept) ?? true);
  const untold = words.filter((word) => isKept(word) && !choices.some((choice) => choice.missing?.includes(word)));
  if (untold.length > 0)
    choices.push({ text: `Among numbers, ${wordList(untold)} is taken to stand for no value.`, isGuess: true });
  if (textColumns.length > 0) {
    const text = `${wordList(values)} among the numbers of ${columnList(textColumns)} may mean something, so ${theyAre(textColumns)} read as text. For the numbers alone, change "text" to "number" in \`types\`.`;
    choices.push({ text, isGuess: true });
  }
  return { samples, options, choices };
}

type Remedy = Choice & { readonly set: ReadOptions };

function fillerRemedy(name: string, columns: readonly SampleColumn[]): Remedy | undefined {
  const texts = columns.flatMap(({ type, values }) =>
    type === "text" ? values.filter((value) => value !== null) : [],
  );
  const [word, ...others] = new Set(texts.map(String));
  if (word === undefined || others.length > 0 || !isUsualFiller(word)) return undefined;
  const text = `In some files, \`${name}\` holds only ${JSON.stringify(word)}. That is taken to stand for no value.`;
  return { set: { missing: [word] }, missing: [word], text, isGuess: true };
}

function unitRemedy(name: string, columns: readonly SampleColumn[]): Remedy | undefined {
  const units = [...new Set(columns.flatMap(({ unit }) => unit || []))];
  if (units.length < 2) return undefined;
  const unit = commonest(columns.flatMap((column) => column.unit || [])) as string;
  const found = `The files give \`${name}\` in ${listed(units)}.`;
  if (units.every((other) => other === unit || prefixShift(other, unit) !== undefined))
    return { set: { types: { [name]: { unit } } }, text: `${found} It is converted to ${unit}.`, isGuess: false };
  const text = `${found} The values are stored as they are, with no unit, and cannot be compared.`;
  return { set: { types: { [name]: { unit: "" } } }, text, isGuess: true };
}
