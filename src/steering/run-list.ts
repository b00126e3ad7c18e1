import type { Mistake, Place } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { checkValue } from "./check-value.js";
import type { Findings } from "./findings.js";
import { group, isSection } from "./sections.js";
import { isTable, type KeyPath, merged, type TomlDocument, valueAt, within } from "./toml.js";

/** A processor or replica that is to run. */
export interface RunEntry {
  /** Such as `Query#capacity`. */
  readonly name: string;
  /** Such as `Query`. */
  readonly base: string;
  placeInList(): Place;
}

const maxEntries = 10_000;
const maxGroupDepth = 100;

export const baseOf = (name: string): string => name.split("#", 1)[0] as string;

export const isGroup = (document: TomlDocument, name: string): boolean =>
  !isSection(name) && valueAt(document.data, [name, "processors_to_run"]) !== undefined;

/** `processors_to_run` with its groups flattened, and the groups that it went through. */
export function readRunList(
  document: TomlDocument,
  isProcessor: (name: string) => boolean,
  { mistakes, warnings }: Findings,
): { entries: RunEntry[]; groups: Set<string> } {
  const entries: RunEntry[] = [];
  const groups = new Set<string>();
  let visited = 0;

  function visit(path: KeyPath, chain: readonly string[]): void {
    const members = valueAt(document.data, path);
    for (const [index, member] of Array.isArray(members) ? members.entries() : []) {
      if (typeof member !== "string" || ++visited > maxEntries) continue;
      const placeInList = (): Place => document.placeOf([...path, index]);
      let name = member.trim();
      const base = baseOf(name);
      if (name === `${base}#`) {
        warnings.push({ message: `"${name}" has no id after the #, so it means "${base}".`, at: placeInList() });
        name = base;
      }
      if (isProcessor(base) || !isGroup(document, name)) entries.push({ name, base, placeInList });
      else if (chain.includes(name)) {
        const cycle = [...chain.slice(chain.indexOf(name)), name].join(" -> ");
        mistakes.push({ message: `The group "${name}" contains itself: ${cycle}.`, at: placeInList() });
      } else if (chain.length >= maxGroupDepth) {
        mistakes.push({ message: `Groups are nested more than ${maxGroupDepth} levels deep.`, at: placeInList() });
      } else {
        if (!groups.has(name)) checkValue(group, document, [name], mistakes);
        groups.add(name);
        visit([name, "processors_to_run"], [...chain, name]);
      }
    }
  }

  visit(["processors_to_run"], []);
  if (visited <= maxEntries) return { entries, groups };
  const at = document.placeOf(["processors_to_run"]);
  mistakes.push({ message: `The run list has more than ${maxEntries} entries, counting those of its groups.`, at });
  return { entries: [], groups };
}

/** An entry's settings: a replica's table over its processor's. With no table, it is placed in the run list. */
export function tableOf(document: TomlDocument, { name, base, placeInList }: RunEntry): TomlDocument {
  const has = (key: string): boolean => isTable(valueAt(document.data, [key]));
  if (!has(name)) return has(base) ? within(document, base) : { data: {}, placeOf: placeInList };
  const own = within(document, name);
  return name === base || own.data.__inheritance__ === false ? own : merged(within(document, base), own);
}

/** The keys that a replica has only from its processor's table. */
export function inheritedKeys(document: TomlDocument, entry: RunEntry): string[] {
  const isOwn = (key: string): boolean => valueAt(document.data, [entry.name, key]) !== undefined;
  return Object.keys(tableOf(document, entry).data).filter((key) => !isOwn(key));
}

export function unknownProcessor(name: string, known: readonly string[], at: Place): Mistake {
  const hint = didYouMean(name, known) ?? "`mafw list` shows those that exist; your own are named in `plugins`.";
  return { message: `No processor is called "${name}".`, at, hint };
}
