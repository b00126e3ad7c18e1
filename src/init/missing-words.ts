// Decides which words may stand for no value. `missing` holds for all columns, so a wrong one would erase answers.

import { readNumber } from "../formats/numbers.js";
import { isMissingWord } from "../formats/table/words.js";
import { groupBy } from "./lists.js";
import type { Sample, SampleColumn } from "./read-sample.js";

const usualFiller =
  /^(?:[^\p{L}\d]+|#.+|[-+]?(?:ove?r(?:fl?o?w|load|range)?|under(?:flow|range)?|o\.?l|ovld)|n[./]?[ad]\.?|nan|none|null|nil|missing|no ?data|err(?:or)?|invalid|fail(?:ed)?|sat(?:urated)?|bdl|<? ?lo[dq])$/iu;

export const isUsualFiller = (word: string): boolean => isMissingWord(word) || usualFiller.test(word);

export interface WordVerdict {
  /** The words that are values. */
  readonly values: readonly string[];
  /** The columns that must be text to keep them. */
  readonly textColumns: readonly string[];
}

/** `read` are the files with the words as missing, and `written` the same with every cell as text. */
export function judgeWords(words: readonly string[], read: readonly Sample[], written: readonly Sample[]): WordVerdict {
  const byName = (samples: readonly Sample[]): Map<string, SampleColumn[]> =>
    groupBy(
      samples.flatMap(({ columns }) => columns),
      ({ name }) => name,
    );
  const [typed, cells] = [byName(read), byName(written)];
  const hasType = (name: string, test: (type: string) => boolean): boolean =>
    (typed.get(name) ?? []).some(({ type }) => type && test(type));
  const isMeasured = (name: string): boolean => hasType(name, (type) => type !== "text");
  const texts = new Set(
    [...cells.keys()].filter((name) => !isMeasured(name) || hasType(name, (type) => type === "text")),
  );
  const holders = new Map(
    words.map((word) => [word, [...cells].filter(([, same]) => same.some((column) => countIn(column, word) > 0))]),
  );
  const values: string[] = [];
  const textColumns = new Set<string>();
  // A column that becomes text for one word makes values of the other words in it.
  for (let before = -1; before < values.length; ) {
    before = values.length;
    for (const [word, columns] of holders) {
      const isPlausible = isUsualFiller(word) || columns.some(([, same]) => recursAmongNumbers(word, same));
      if (values.includes(word) || (isPlausible && !columns.some(([name]) => texts.has(name)))) continue;
      values.push(word);
      for (const [name] of columns) {
        texts.add(name);
        if (isMeasured(name)) textColumns.add(name);
      }
    }
  }
  return { values, textColumns: [...textColumns] };
}

const countIn = ({ values }: SampleColumn, word: string): number =>
  values.filter((value) => typeof value === "string" && value.trim() === word).length;

/** A form has one answer in each file, so only files that also have numbers in the column count. */
function recursAmongNumbers(word: string, columns: readonly SampleColumn[]): boolean {
  let count = 0;
  for (const column of columns) {
    const numbers = column.values.filter((value) => value !== null && readNumber(String(value).trim())).length;
    const own = countIn(column, word);
    if (numbers > own) count += own;
  }
  return count > 1;
}
