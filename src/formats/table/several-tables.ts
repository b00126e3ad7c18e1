import { UserError } from "../../util/errors.js";
import type { GridTable } from "./format.js";
import { Refusal } from "./refusal.js";

const maxListed = 20;

export function listOfNames(tables: readonly { readonly name: string }[]): string {
  const names = tables.slice(0, maxListed).map(({ name }) => JSON.stringify(name));
  return names.join(", ") + (tables.length > maxListed ? ` and ${tables.length - maxListed} more` : "");
}

/** `likely` are the tables to suggest, the likeliest first. */
export function refuseSeveral(
  tables: readonly GridTable[],
  file: string,
  { finding = "The file holds several tables", likely = tables } = {},
): never {
  if (tables.length === 0) throw new UserError({ message: "The file holds no table.", at: { file } });
  const hidesMinor = tables.filter(({ minor }) => !minor).length >= 2;
  const isShown = ({ minor }: GridTable): boolean => !minor || !hidesMinor;
  const [shown, names] = [tables.filter(isShown), likely.filter(isShown).map(({ name }) => name)];
  const one = names.slice(0, 6).map((name) => ({ when: "you want one of them", set: { section: name } }));
  const several = patternsFor(names).map((section) => ({ when: "you want to stack them", set: { section } }));
  const hint = shown.length < tables.length ? "`mafw peek --tables` also lists those without measurements." : undefined;
  throw new Refusal({ message: `${finding}: ${listOfNames(shown)}.`, at: { file }, hint }, [...one, ...several]);
}

/** Patterns for the names that differ only in their numbers, and for all of them. */
function patternsFor(names: readonly string[]): (string | string[])[] {
  if (names.length < 2) return [];
  const stems = names.map((name) => name.replace(/ \(\d+\)$|\d+(?:\.\d+)?(?=\D*$)/, "*"));
  const shared = stems.slice(0, maxListed).find((stem, at) => stem.includes("*") && stems.lastIndexOf(stem) > at);
  const all = names.length <= 6 ? [...names] : "*";
  return shared === undefined ? [all] : [shared, all];
}
