import { columnNames } from "../../formats/column-names.js";
import type { ElementSettings } from "../../library/filename-parser.js";
import { findDates } from "./dates.js";
import { column, type Draft, type Found, type Value } from "./draft.js";
import { findFields } from "./fields.js";
import { findLabelled, findWells } from "./labels.js";
import { distinct, Names } from "./names.js";
import { findQuantities } from "./quantities.js";
import { draftName } from "./regexps.js";
import { columnName } from "./vocabulary.js";

export { namesToml } from "./toml.js";

/** A value that varies in the names of files, as an element of a filename parser. */
export interface NameValue extends ElementSettings {
  readonly name: string;
  readonly type: "str" | "int" | "float" | "datetime";
  /** How many different values the given names hold. */
  readonly distinct: number;
  /** How many of the given names lack it. */
  readonly missing: number;
  /** The first three values, in order. */
  readonly examples: readonly string[];
}

export interface NameFindings {
  /** In the order in which a name has them, after those that only folders have. */
  readonly values: NameValue[];
  /** Whole sentences on what the names leave open. */
  readonly doubts: string[];
}

/** Each search hides what it has explained from the later ones, so the surest come first. */
const searches: readonly ((names: Names) => Found[])[] = [
  findDates,
  findQuantities,
  findWells,
  findLabelled,
  findFields,
];

/**
 * Finds the values that vary in the paths of one kind of file. Each regexp has been tried on every path with the real
 * parser, so no file is skipped for its name. `dataColumns` are names that the values must not take.
 * @example inferNameValues(["a_4K.csv", "a_77K.csv"]).values // [{ name: "temperature", unit: "K", ... }]
 */
export function inferNameValues(paths: readonly string[], dataColumns: readonly string[] = []): NameFindings {
  if (paths.length === 0) return { values: [], doubts: [] };
  const names = new Names(paths);
  const found = searches.flatMap((search) => search(names));
  const drafts = withoutCopies(
    names,
    found.filter((one) => "name" in one),
  );
  const rank = ({ place }: Draft): number =>
    names.inFolder(place) ? place.start - 1e6 : place.start - (names.paths[place.file] as string).lastIndexOf("/");
  drafts.sort((a, b) => rank(a) - rank(b));

  const ofData = new Set(dataColumns.map((name) => name.toLowerCase()));
  const columns = columnNames(
    drafts.map(({ name }) => columnName(name, ofData)),
    ofData,
  );
  const values = drafts.map((draft, at) => described(draft, columns[at] as string));
  const doubts = [
    ...drafts.flatMap((draft, at) => doubtsOf(names, draft, values[at] as NameValue)),
    ...found.flatMap((one) => ("doubt" in one ? one.doubt : [])),
    ...generalDoubts(names, values),
  ];
  return { values, doubts };
}

/** A folder often repeats a value of the files in it. */
function withoutCopies(names: Names, drafts: readonly Draft[]): Draft[] {
  const same = (a: Value | undefined, b: Value | undefined): boolean =>
    a === undefined || `${a}`.toLowerCase() === `${b}`.toLowerCase();
  const repeats = (copy: Draft, original: Draft): boolean =>
    !names.inFolder(original.place) && copy.values.every((value, file) => same(value, original.values[file]));
  const copies = drafts.filter((draft) => names.inFolder(draft.place) && drafts.some((other) => repeats(draft, other)));
  return drafts
    .filter((draft) => !copies.includes(draft))
    .map((draft) => {
      // The folder may say what the name does not: `run12/12.csv`.
      const named =
        /^(?:number|sample|variant)$/.test(draft.name) &&
        copies.find((copy) => !/^(?:number|folder)$/.test(copy.name) && repeats(copy, draft));
      return named ? { ...draft, name: named.name, doubts: [] } : draft;
    });
}

function described({ settings, values }: Draft, name: string): NameValue {
  const present = values.filter((value) => value !== undefined);
  const seen = distinct(present, (value) => value).sort((a, b) => (a < b ? -1 : 1));
  return {
    ...settings,
    name,
    type: settings.type ?? "str",
    regexp: settings.regexp.replace(`(?P<${draftName}>`, `(?P<${name}>`),
    optional: settings.default === undefined ? true : undefined,
    distinct: seen.length,
    missing: values.length - present.length,
    examples: seen.slice(0, 3).map(String),
  };
}

function doubtsOf(names: Names, { doubts, values }: Draft, { name, missing }: NameValue): string[] {
  const own = doubts.map((doubt) => doubt.replaceAll(column, `"${name}"`));
  if (missing === 0) return own;
  const example = names.quoted(values.indexOf(undefined));
  const lacking = missing === 1 ? `${example} has` : `${missing.toLocaleString("en")} names, such as ${example}, have`;
  return [...own, `${lacking} no "${name}", which stays empty there.`];
}

function generalDoubts({ copies, count }: Names, values: readonly NameValue[]): string[] {
  const doubts: string[] = [];
  if (count === 1 && values.length > 0)
    doubts.push("One name cannot show what varies, so each value with a unit or label has a column.");
  if (count > 1 && values.length === 0) doubts.push("The names share no pattern, so no values are taken from them.");
  const example = JSON.stringify(copies[0]);
  if (copies.length === 1) doubts.push(`${example} is named like a copy. It is imported like the others.`);
  if (copies.length > 1)
    doubts.push(
      `${copies.length.toLocaleString("en")} files, such as ${example}, are named like copies. They are imported like the others.`,
    );
  return doubts;
}
