// The ways in which one file can be read.

import { fallbackCodePage, foreignMessage } from "../formats/encodings.js";
import { withSetting } from "../formats/table/advice.js";
import type { ReadOptions } from "../formats/table/options.js";
import { Refusal, type Remedy } from "../formats/table/refusal.js";
import { UserError } from "../util/errors.js";
import { extensionOf, isTableExtension, reasons } from "./file-names.js";
import { isMeasured } from "./profile.js";
import type { Sample, SampleReader } from "./read-sample.js";

export interface Reading {
  readonly sample: Sample;
  readonly options: ReadOptions;
  /** What must be true for the options to be right, each to follow "if". */
  readonly conditions: readonly string[];
}

export interface ReadFile {
  readonly path: string;
  /** The likeliest first. A file that needs no options has just one. */
  readonly readings: readonly [Reading, ...Reading[]];
  /** Why the defaults do not read it. */
  readonly refusal: UserError | undefined;
}

const mostTrials = 12;
const mostInARow = 3;

/** Reads a file with the defaults, or else with the reader's remedies. A text is the reason to leave it out. */
export async function findReadings(path: string, read: SampleReader): Promise<ReadFile | string> {
  const plain = await read(path, {});
  if (!(plain instanceof UserError)) {
    const readings = [{ sample: plain, options: {}, conditions: [] }] as const;
    return isData(plain) ? { path, readings, refusal: undefined } : reasons.notes;
  }
  let trials = mostTrials;
  let isProse = false;

  async function follow({ when, set }: Remedy, before: Omit<Reading, "sample">): Promise<Reading | undefined> {
    if (trials-- <= 0) return undefined;
    const tried = { options: withSetting(before.options, set, {}), conditions: [...before.conditions, when] };
    const sample = await read(path, tried.options);
    if (!(sample instanceof UserError)) {
      isProse ||= !isData(sample);
      return sample.rowCount > 0 && isData(sample) ? { ...tried, sample } : undefined;
    }
    if (tried.conditions.length === mostInARow) return undefined;
    for (const next of remediesOf(sample).filter(({ isLastResort }) => !isLastResort)) {
      const found = await follow(next, tried);
      if (found) return found;
    }
    return undefined;
  }

  const found: Reading[] = [];
  for (const remedy of remediesOf(plain)) {
    const reading = await follow(remedy, { options: {}, conditions: [] });
    if (reading) found.push(reading);
  }
  const [first, ...others] = found.sort((a, b) => daysSpanned(a) - daysSpanned(b));
  if (first) return { path, readings: [first, ...others], refusal: plain };
  return isProse ? reasons.notes : `Not readable: ${causeOf(plain)}`;
}

export function causeOf({ mistakes: [mistake] }: UserError): string {
  const line = mistake?.at?.line;
  return `${mistake?.message.replace(/\.$/, "")}${line ? ` (line ${line})` : ""}`;
}

/** Stacking a file's tables comes before choosing one of them, since it leaves none out. */
function remediesOf(error: UserError): Remedy[] {
  // Nothing tells the code page for sure, but the digits are the same in all of them.
  if (error.mistakes[0]?.message === foreignMessage)
    return [{ when: "only its numbers matter", set: { encoding: fallbackCodePage } }];
  const stacks = ({ set: { section } }: Remedy): number =>
    Number(Array.isArray(section) || section?.includes("*") || 0);
  return error instanceof Refusal ? error.remedies.toSorted((a, b) => stacks(b) - stacks(a)) : [];
}

/** 1/3, 2/3 and 3/3 are more likely three days than the third of three months. */
function daysSpanned({ options, sample }: Reading): number {
  const times = sample.columns.find(({ type }) => type === "datetime")?.values.filter((value) => value !== null);
  if (!options.date_order || !times) return 0;
  const ordered = times.map(String).sort();
  return (Date.parse(ordered.at(-1) ?? "") - Date.parse(ordered[0] ?? "")) / 86_400_000 || 0;
}

/** Prose can often be cut into cells too. */
function isData({ path, columns, facts, rowCount }: Sample): boolean {
  if (isTableExtension(extensionOf(path)) || facts.layout) return true;
  const measured = columns.filter(isMeasured).length;
  // A line of words with a number here and there is a sentence, or an instrument's settings.
  const isSentence = facts.format === "text" && !facts.shape && rowCount <= 2 && columns.length > 2 * measured + 2;
  if (measured > 0) return !isSentence;
  const isDelimited = facts.format !== "text" || (facts.separator !== " " && facts.headerLine !== undefined);
  const isShort = ({ name }: { name: string }): boolean => name.split("_").length <= 3;
  return isDelimited && !facts.shape && rowCount !== 1 && columns.length > 1 && columns.every(isShort);
}
