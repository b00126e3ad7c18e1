// Finds the kinds of data file in a folder.

import { plainName } from "../formats/column-names.js";
import type { TableColumn } from "../formats/table/column.js";
import { allSheets } from "../formats/table/joined-sheets.js";
import type { ReadOptions } from "../formats/table/options.js";
import { counted } from "../formats/table/table-body.js";

import { folderOf } from "../sources/paths.js";
import { type Axes, axesOfSheets, chooseAxes } from "./axes.js";
import { chooseSample } from "./choose-sample.js";
import { baseOf, endingOf, extensionOf, reasons, shapeOf, whyNotData } from "./file-names.js";
import { findLayouts } from "./find-layouts.js";
import type { Choice, Layout } from "./layout.js";
import type { Listing } from "./list-files.js";
import { commonest, firstOf, groupBy } from "./lists.js";
import { inferNameValues, type NameValue } from "./names/infer.js";
import { type Sample, type SampleReader, sampleReader } from "./read-sample.js";
import { findReadings, type ReadFile } from "./readings.js";
import { reconcile } from "./reconcile.js";
import { type Selection, selectKinds } from "./selection.js";

/** Files that one Importer and one TableReader take. */
export interface Kind extends Selection {
  /** A word for its steps and tables. */
  readonly name: string;
  readonly paths: readonly string[];
  readonly format: string;

  readonly options: ReadOptions;
  readonly choices: readonly Choice[];
  readonly columns: readonly TableColumn[];
  /** The most rows that were seen in one file. */
  readonly mostRows: number;
  readonly values: readonly NameValue[];
  readonly axes: Axes;
  /** Sentences on what could not be told. */
  readonly doubts: readonly string[];
}

export interface LeftOut {
  readonly reason: string;
  readonly paths: readonly string[];
}

export interface Findings {
  readonly folder: string;
  readonly fileCount: number;
  /** How many files were read, at least in part. */
  readonly sampledCount: number;
  /** The one with the most files first. */
  readonly kinds: readonly Kind[];
  readonly leftOut: readonly LeftOut[];
}

/** A file's layout, or the reason to leave it out. */
type Verdict = Layout | string;

const mostKinds = 20;
/** With so many columns named by numbers, each row is a curve. */
const manyNumberedColumns = 20;

export async function surveyFolder(folder: string, listing: Listing): Promise<Findings> {
  const { files, unseen } = listing;
  const verdicts = new Map<string, Verdict>();
  const candidates = files.filter(({ path, size }) => {
    const reason = whyNotData(path) ?? (size === 0 ? reasons.empty : undefined);
    if (reason) verdicts.set(path, reason);
    return !reason;
  });
  const sampled = chooseSample(candidates).map(({ path }) => path);
  const read = sampleReader(folder, sampled.length);
  const judged = await judge(sampled, read);
  const isSampled = new Set(sampled);
  const unsampled = candidates.map(({ path }) => path).filter((path) => !isSampled.has(path));
  await mergeMixed(judged, unsampled, read);
  const guess = byResemblance(judged);
  for (const { path } of candidates) verdicts.set(path, judged.get(path) ?? guess(path));

  const all = files.map(({ path }) => path);
  const bySize = [...groupBy(all, (path) => verdicts.get(path))]
    .filter((entry): entry is [Layout, string[]] => typeof entry[0] === "object")
    .sort(([a, aPaths], [b, bPaths]) => bPaths.length - aPaths.length || cellsOf(b) - cellsOf(a));
  for (const path of bySize.slice(mostKinds).flatMap(([, paths]) => paths))
    verdicts.set(path, `Of further kinds, beyond the ${mostKinds} with the most files`);
  for (const [path, message] of unseen) verdicts.set(path, `Not readable: ${message.replace(/\.$/, "")}`);

  const left = [...verdicts.keys()].filter((path) => typeof verdicts.get(path) === "string");
  return {
    folder,
    fileCount: files.length,
    sampledCount: sampled.length,
    kinds: kindsOf(bySize.slice(0, mostKinds), listing),
    leftOut: Array.from(
      groupBy(left, (path) => verdicts.get(path) as string),
      ([reason, paths]) => ({ reason, paths }),
    ),
  };
}

const cellsOf = ({ samples }: Layout): number =>
  samples.reduce((sum, { rowCount, columns }) => sum + rowCount * columns.length, 0);

async function judge(paths: readonly string[], read: SampleReader): Promise<Map<string, Verdict>> {
  const verdicts = new Map<string, Verdict>();
  const readable: ReadFile[] = [];
  for (const path of paths) {
    const found = await findReadings(path, read);
    verdicts.set(path, typeof found === "string" ? found : "In need of other reading options than the files like it");
    if (typeof found !== "string") readable.push(found);
  }
  for (const layout of await findLayouts(readable, read)) {
    const verdict = layout.samples.some(({ rowCount }) => rowCount > 0) ? layout : reasons.noRows;
    for (const { path } of layout.samples) verdicts.set(path, verdict);
  }
  return verdicts;
}

/** Layouts that share a shape of name cannot be told apart among files that were not read, so they share a table. */
async function mergeMixed(
  judged: Map<string, Verdict>,
  unsampled: readonly string[],
  read: SampleReader,
): Promise<void> {
  const shapes = new Set(unsampled.map(shapeOf));
  for (const [shape, paths] of groupBy(judged.keys(), shapeOf)) {
    const layouts = [...new Set(paths.map((path) => judged.get(path)))].filter(
      (verdict) => typeof verdict === "object",
    );
    const mixed = layouts.filter(({ options }) => JSON.stringify(options) === JSON.stringify(layouts[0]?.options));
    if (!shapes.has(shape) || mixed.length < 2) continue;
    const examples = mixed.map(({ samples }) => samples[0]?.path ?? "");
    const text = `Files with like names have different columns (${firstOf(examples, 2)}). They share one table, with the columns of all.`;
    const { options, choices } = mixed[0] as Layout;
    const samples = mixed.flatMap((layout) => layout.samples);
    const merged = await reconcile({ samples, options, choices: [...choices, { text, isGuess: true }] }, read);
    for (const { path } of samples) judged.set(path, merged);
  }
}

/** A file that was not read is taken to be like those with the most similar names. */
function byResemblance(judged: ReadonlyMap<string, Verdict>): (path: string) => Verdict {
  const keys: readonly ((path: string) => string)[] = [
    shapeOf,
    (path) => shapeOf(baseOf(path)),
    (path) => `${folderOf(path)}/${extensionOf(path)}`,
    extensionOf,
  ];
  const tables = keys.map((keyOf) => {
    const entries = Array.from(groupBy(judged.keys(), keyOf), ([key, paths]) => {
      const verdicts = paths.map((path) => judged.get(path) as Verdict);
      const layout = commonest(verdicts.filter((verdict) => typeof verdict === "object"));
      // One bad file says little about the others.
      const isTelling = paths.length > 2 || keyOf === extensionOf;
      const reason =
        commonest(verdicts) === reasons.notes ? reasons.notes : "Not read, but named like files that are not readable";
      return [key, layout ?? (isTelling ? reason : undefined)] as const;
    });
    return new Map(entries);
  });
  return (path) => {
    for (const [at, keyOf] of keys.entries()) {
      const verdict = tables[at]?.get(keyOf(path));
      if (verdict) return verdict;
    }
    return "Not read, because there are too many extensions";
  };
}

function kindsOf(layouts: readonly (readonly [Layout, string[]])[], listing: Listing): Kind[] {
  const selections = selectKinds(
    layouts.map(([, paths]) => paths),
    listing,
  );
  const names = new Set<string>();
  return layouts.map(([layout, paths], at) => {
    const selection = selections[at] as Selection;
    const columns = groupBy(
      layout.samples.flatMap((sample) => sample.columns),
      ({ name }) => name,
    );
    const { values, doubts } = inferNameValues(paths, [...columns.keys()]);
    return {
      ...selection,
      name: newName(selection.cover?.word ?? commonWord(paths), names),
      paths,
      format: formatOf(layout.samples[0] as Sample),

      options: layout.options,
      choices: layout.choices,
      columns: Array.from(columns.values(), (same) => {
        const { values: _values, ...column } = same.find(({ type }) => type) ?? (same[0] as (typeof same)[number]);
        return column;
      }),
      mostRows: Math.max(...layout.samples.map(({ rowCount }) => rowCount)),
      values,
      axes: layout.options.sheet === allSheets ? axesOfSheets(layout.samples) : chooseAxes(layout.samples),
      doubts: [...doubtsOf(layout, selection), ...doubts],
    };
  });
}

export const areUnnamed = (columns: readonly TableColumn[]): boolean =>
  columns.length > 1 && columns.every(({ name, label }, at) => name === `c${at + 1}` && !label);

export const labelExample = '`c1 = { label = "Wavelength", unit = "nm" }`';

const formatOf = ({ facts }: Sample): string => facts.layout ?? facts.format;

function doubtsOf({ samples, choices }: Layout, { cover }: Selection): string[] {
  const notes = samples.flatMap(({ path, notes, rowCount }) =>
    rowCount > 0 ? notes.map((note) => ({ path, note })) : [],
  );
  const distinct = Array.from(
    groupBy(notes, ({ note }) => shapeOf(note)).values(),
    ([first]) => `${first?.path}: ${first?.note}`,
  );
  const named = cover?.namedCount
    ? [
        `No part of the names sets ${counted(cover.namedCount, "file")} apart, so \`pattern\` lists each. Add later ones there, and to the other kind's \`ignore\`.`,
      ]
    : [];
  const { columns } = samples[0] as Sample;
  const isWide = columns.filter(({ name }) => /^\d[\d_]*(?:nm)?$/.test(name)).length >= manyNumberedColumns;
  const wide = isWide
    ? [
        "The columns are named by numbers, so each row may be a spectrum. All are imported, but the plots show only a few.",
      ]
    : [];
  const unnamed = areUnnamed(columns)
    ? [
        `The files do not name their columns. To label the plots, fill in the \`types\` line under TableReader, as in ${labelExample}.`,
      ]
    : [];
  return [
    ...choices.filter(({ isGuess }) => isGuess).map(({ text }) => text),
    ...unnamed,
    ...wide,
    ...distinct.slice(0, 2),
    ...named,
  ];
}

/** The first word that all the names share, else that of their folder, else their extension. */
function commonWord(paths: readonly string[]): string {
  const [first = ""] = paths;
  const stem = baseOf(first).slice(0, baseOf(first).length - endingOf(first).length);
  const words = `${stem} ${folderOf(first)}`.match(/\p{L}{2,}/gu) ?? [];
  return words.find((word) => paths.every((path) => path.includes(word))) ?? extensionOf(first);
}

/** Only ASCII, so that it needs no quotes in SQL. Tables that start with `mafw_` or `sqlite_` are reserved. */
function newName(word: string, taken: Set<string>): string {
  const plain = plainName(word.normalize("NFD").replace(/\p{M}/gu, "")).replace(/\W/g, "");
  const stem =
    plain
      .replace(/^(?:[\d_]|mafw|sqlite)+/, "")
      .slice(0, 24)
      .replace(/_$/, "") || "data";
  let name = stem;
  for (let copy = 2; taken.has(name); copy++) name = `${stem}${copy}`;
  taken.add(name);
  return name;
}
