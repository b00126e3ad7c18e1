// Reading options for files that the reader takes as they are, but with less than they hold.

import { withSetting } from "../formats/table/advice.js";
import { allSheets } from "../formats/table/joined-sheets.js";
import type { ReadOptions } from "../formats/table/options.js";
import { listed } from "../formats/table/table-body.js";
import { readDuration } from "../formats/table/text-column.js";
import { suggestTimestamp } from "../formats/table/timestamp.js";
import { UserError } from "../util/errors.js";
import { fillersIn } from "./fillers.js";
import type { Choice, Layout } from "./layout.js";
import { firstOf, groupBy } from "./lists.js";
import { stepsOf } from "./profile.js";
import type { Sample, SampleColumn, SampleReader } from "./read-sample.js";

/** Undefined if a file cannot be read with the setting. */
async function withOptions(
  layout: Layout,
  set: ReadOptions,
  choice: Choice,
  read: SampleReader,
): Promise<Layout | undefined> {
  const options = withSetting(layout.options, set, {});
  const samples: Sample[] = [];
  for (const { path } of layout.samples) {
    const sample = await read(path, options);
    if (sample instanceof UserError) return undefined;
    samples.push(sample);
  }
  return { samples, options, choices: [...layout.choices, choice] };
}

const sheetNote = ({ notes }: Sample): string | undefined => notes.find((note) => note.endsWith("`sheet` chooses."));
const sheetsLeftOut = (sample: Sample): number => sheetNote(sample)?.split('", "').length ?? 0;

/**
 * The reader takes a workbook's first sheet, but those like it are mostly further runs. Workbooks whose other sheets
 * cannot be read get a layout of their own, so that they do not hold the rest back.
 */
export async function withAllSheets(layout: Layout, read: SampleReader): Promise<Layout[]> {
  if (layout.options.section !== undefined || !layout.samples.some(sheetNote)) return [layout];
  const options = { ...layout.options, sheet: allSheets };
  const [joined, refused]: [Sample[], Sample[]] = [[], []];
  let gains = false;
  for (const before of layout.samples) {
    const sample = await read(before.path, options);
    if (sample instanceof UserError) refused.push(before);
    else {
      joined.push(sample);
      gains ||= sheetsLeftOut(sample) < sheetsLeftOut(before);
    }
  }
  if (!gains) return [layout];
  const text =
    "Sheets like the first are read too, and `section` has each row's sheet. For the first alone, remove `sheet`.";
  const all = { samples: joined, options, choices: [...layout.choices, { text, isGuess: true }] };
  return refused.length > 0 ? [all, { ...layout, samples: refused }] : [all];
}

/** A number that stands for no value would spoil every mean and every plot. */
export async function withoutFillers(layout: Layout, read: SampleReader): Promise<Layout> {
  const missing = fillersIn(layout.samples);
  if (missing.length === 0) return layout;
  const text = `${listed(missing.map(String))}, far from all other values, is taken to stand for no value. If it was measured, take it out of \`missing\`.`;
  return (await withOptions(layout, { missing }, { text, isGuess: true }, read)) ?? layout;
}

/** Neither a date nor a time of day alone puts the rows of a log in order. */
export async function withTimestamp(layout: Layout, read: SampleReader): Promise<Layout> {
  const logs = layout.samples.filter(({ rowCount, facts }) => rowCount > 0 && !facts.shape);
  const [timestamp, ...others] = logs.map(({ columns }) => suggestTimestamp(columns));
  if (!timestamp || others.some((other) => other?.join() !== timestamp.join())) return layout;
  const text = `The date in \`${timestamp[0]}\` and the time of day in \`${timestamp[1]}\` are joined in one column.`;
  return (await withOptions(layout, { timestamp }, { text, isGuess: false }, read)) ?? layout;
}

/** Times such as `0:01:30` are text to the reader. Where they start within the first hour and rise, they are elapsed. */
export async function withDurations(layout: Layout, read: SampleReader): Promise<Layout> {
  const typed = layout.samples.flatMap(({ columns }) => columns.filter(({ type }) => type));
  if (typed.some(({ type }) => type === "datetime")) return layout;
  const names = [...groupBy(typed, ({ name }) => name)].flatMap(([name, same]) => (same.every(isElapsed) ? name : []));
  if (names.length === 0) return layout;
  const types = Object.fromEntries(names.map((name) => [name, { unit: "s" }]));
  const text = `Hours, minutes and seconds are converted to seconds in ${firstOf(
    names.map((name) => `\`${name}\``),
    3,
  )}.`;
  return (await withOptions(layout, { types }, { text, isGuess: false }, read)) ?? layout;
}

function isElapsed({ type, values }: SampleColumn): boolean {
  if (type !== "text") return false;
  const seconds = values.flatMap((value) => (value === null ? [] : (readDuration(String(value))?.value ?? Number.NaN)));
  // An instrument may fill the rows of reads that it never took with 0:00:00.
  const taken = seconds.slice(0, seconds.findLastIndex((value) => value !== 0) + 1);
  return (taken[0] ?? Number.NaN) < 3600 && stepsOf(taken).every((step) => step >= 0);
}
