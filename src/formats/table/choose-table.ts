import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { FileTables } from "./file-tables.js";
import type { GridTable } from "./format.js";
import type { ReadOptions } from "./options.js";
import { listOfNames, refuseSeveral } from "./several-tables.js";
import { stacked } from "./stack.js";
import type { FoundTable } from "./table-body.js";

/** The table to read from a file: the one that `section` names, those that it matches stacked, or the main one. */
export function chooseTable(tables: FileTables, { section }: ReadOptions, file: string): FoundTable {
  if (section === undefined) return (tables.main() ?? refuseSeveral(tables.list(), file)).find();
  const all = tables.list();
  const wanted = [section].flat();
  const chosen = new Set(wanted.flatMap((name) => tablesCalled(name, all, file)));
  const found = all.filter((table) => chosen.has(table));
  // A pattern adds its column also where it matches once, so that all files agree.
  if (typeof section !== "string" || isPatternAmong(section, all)) return stacked(found, file);
  if (found.length > 1)
    refuseSeveral(found, file, { finding: `The file holds several tables called ${JSON.stringify(section)}` });
  return (found[0] as GridTable).find();
}

/** A table also answers to its title and to the last part of its path. */
const namesOf = ({ name, otherNames }: GridTable): string[] => [name, ...(otherNames ?? [name.replace(/^.*\//, "")])];

const isPatternAmong = (name: string, tables: readonly GridTable[]): boolean =>
  /[*?]/.test(name) && !tables.some((table) => namesOf(table).includes(name));

function tablesCalled(wanted: string, tables: readonly GridTable[], file: string): readonly GridTable[] {
  const isPattern = isPatternAmong(wanted, tables);
  const exact = isPattern ? undefined : tables.find(({ name }) => name === wanted);
  // A title may be copied from the file with its brackets.
  const plain = wanted.replace(/^\[(.*)\]$/, "$1").toLowerCase();
  const fits = (name: string): boolean => (isPattern ? matches(plain, name) : name === plain);
  const found = exact ? [exact] : tables.filter((table) => namesOf(table).some((name) => fits(name.toLowerCase())));
  if (found.length > 0) return found;
  const holds = tables.length > 0 ? `It holds ${listOfNames(tables)}.` : "It holds none at all.";
  const hint = [didYouMean(wanted, tables.flatMap(namesOf)) ?? "", holds].join(" ").trim();
  throw new UserError({ message: `The file holds no table ${JSON.stringify(wanted)}.`, at: { file }, hint });
}

/** `*` stands for any characters and `?` for one. Titles are full of brackets and slashes, which glob libraries read. */
function matches(pattern: string, name: string): boolean {
  let [inPattern, inName, star, retry] = [0, 0, -1, 0];
  while (inName < name.length) {
    if (pattern[inPattern] === "*") [star, retry] = [inPattern++, inName];
    else if (pattern[inPattern] === "?" || pattern[inPattern] === name[inName])
      [inPattern, inName] = [inPattern + 1, inName + 1];
    else if (star < 0) return false;
    else [inPattern, inName] = [star + 1, ++retry];
  }
  return /^\**$/.test(pattern.slice(inPattern));
}
