import { idColumnOf } from "../../stretches.js";
import type { ColumnDefinition, TableDefinition } from "../../table.js";
import { isName, isSymbol, keywordAt, type Token } from "../tokens.js";
import { type Clauses, commaList, type Expression, splitAt, wordSet } from "./clauses.js";
import { Obstacle } from "./obstacle.js";

/** A table of a FROM clause. */
export interface FromTable {
  readonly table: TableDefinition;
  /** What the query calls it. */
  readonly name: Token;
}

export interface ColumnReference {
  readonly from: FromTable;
  readonly column: ColumnDefinition;
}

/** A table that is joined by a unique key, so that a row of `child` meets at most one of its rows. */
export interface Lookup {
  readonly parent: FromTable;
  readonly key: readonly ColumnDefinition[];
  readonly child: FromTable;
  readonly childColumns: readonly ColumnDefinition[];
}

/** A FROM clause in which each row stems from one row of the main table. */
export interface Joins {
  readonly tables: readonly FromTable[];
  readonly main: FromTable;
  /** The main table's primary key. */
  readonly id: string;
  /** Each after the one that leads to its child. */
  readonly lookups: readonly Lookup[];
}

interface Joined extends FromTable {
  readonly isOuter: boolean;
  readonly on: Expression;
  readonly using: readonly Expression[];
}

type Equality = readonly [ColumnReference, ColumnReference];

const mostTables = 16;
const joinWords = wordSet("inner left outer cross join");
const otherJoinWords = wordSet("right full natural straight_join lateral");

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** The column that the dotted name at a position refers to, if any, and the name's number of nodes. */
export function columnAt(
  tables: readonly FromTable[],
  nodes: Expression,
  start: number,
): { reference: ColumnReference | undefined; length: number } {
  let last = start;
  while (isSymbol(nodes[last + 1], ".") && isName(nodes[last + 2])) last += 2;
  const [name, qualifier] = [nodes[last], last > start ? (nodes[last - 2] as Token) : undefined];
  for (const from of isName(nodes[start]) && isName(name) ? tables : []) {
    const column = from.table.columns.find((known) => sameName(known.name, (name as Token).value));
    if (column && (!qualifier || sameName(qualifier.value, from.name.value)))
      return { reference: { from, column }, length: last - start + 1 };
  }
  return { reference: undefined, length: last - start + 1 };
}

/** The column, if the expression is nothing else. */
export function asColumn(tables: readonly FromTable[], nodes: Expression): ColumnReference | undefined {
  const { reference, length } = columnAt(tables, nodes, 0);
  return length === nodes.length ? reference : undefined;
}

/** Finds the main table among those of a FROM clause, and how the others hang on it. Else throws an `Obstacle`. */
export function joinsOf({ from, where }: Clauses, known: readonly TableDefinition[]): Joins {
  const tables = tablesIn(from, known);
  if (!tables[0]) throw new Obstacle("it reads no table");
  if (new Set(tables.map(({ table }) => table)).size < tables.length) throw new Obstacle("it joins a table to itself");
  if (tables.length > mostTables) throw new Obstacle(`it joins more than ${mostTables} tables`);

  const inner = tables.filter(({ isOuter }) => !isOuter);
  const shared = [...equalitiesIn(tables, where), ...inner.flatMap((joined) => conditionOf(tables, joined))];
  const equalities = new Map(tables.map((one) => [one, one.isOuter ? conditionOf(tables, one) : shared]));
  for (const main of inner) {
    const lookups = lookupsFrom(main, equalities);
    if (lookups.length < tables.length - 1) continue;
    const id = idColumnOf(main.table);
    if (id === undefined) throw new Obstacle(`the primary key of "${main.table.name}" is not one whole number`);
    return { tables, main, id, lookups };
  }
  throw new Obstacle(
    inner.length < tables.length
      ? "its LEFT JOIN does not lead from a row to the one row that it refers to"
      : "its joins do not all lead from the rows of one table to the rows that they refer to",
  );
}

function tablesIn(nodes: Expression, known: readonly TableDefinition[]): Joined[] {
  const isJoinWord = (at: number): boolean => joinWords.has(keywordAt(nodes, at)) && nodes[at + 1]?.kind !== "group";
  const tables: Joined[] = [];
  for (let start = 0, end = 0; start < nodes.length; start = end) {
    let isOuter = false;
    for (; isSymbol(nodes[start], ",") || isJoinWord(start); start++) isOuter ||= keywordAt(nodes, start) === "left";
    for (end = start; end < nodes.length && !isSymbol(nodes[end], ",") && !isJoinWord(end); end++) {
      const word = keywordAt(nodes, end);
      if (otherJoinWords.has(word) && nodes[end + 1]?.kind !== "group")
        throw new Obstacle(`it has a ${word.toUpperCase()} join`);
      if (word === "join") throw unreadable();
    }
    tables.push(joinedTable(nodes.slice(start, end), isOuter, known));
  }
  return tables;
}

const unreadable = (): Obstacle => new Obstacle("its FROM clause holds more than tables and their joins");

function joinedTable(nodes: Expression, isOuter: boolean, known: readonly TableDefinition[]): Joined {
  const conditionAt = nodes.findIndex((_, at) => ["on", "using"].includes(keywordAt(nodes, at)));
  const names = nodes
    .slice(0, conditionAt < 0 ? undefined : conditionAt)
    .filter((_, at) => keywordAt(nodes, at) !== "as");
  const [stored, name = stored] = names;
  if (names.length > 2 || !isName(stored) || !isName(name)) throw unreadable();
  const [table, other] = known.filter((one) => sameName(one.name, stored.value));
  if (!table || other) throw new Obstacle(`"${stored.value}" is not a stored table`);

  const condition = conditionAt < 0 ? [] : nodes.slice(conditionAt + 1);
  if (keywordAt(nodes, conditionAt) !== "using") return { table, name, isOuter, on: condition, using: [] };
  if (condition.length !== 1 || condition[0]?.kind !== "group") throw unreadable();
  return { table, name, isOuter, on: [], using: commaList(condition[0].nodes) };
}

function conditionOf(tables: readonly Joined[], joined: Joined): Equality[] {
  const earlier = tables.slice(0, tables.indexOf(joined));
  const used = joined.using.flatMap((name): Equality[] => {
    const [theirs, own] = [asColumn(earlier, name), asColumn([joined], name)];
    return theirs && own ? [[theirs, own]] : [];
  });
  return [...used, ...equalitiesIn([...earlier, joined], joined.on)];
}

/** The pairs of columns that are equal wherever the condition holds. */
function equalitiesIn(tables: readonly FromTable[], nodes: Expression): Equality[] {
  // CASE and BETWEEN have an AND of their own.
  if (nodes.some((_, at) => ["or", "xor", "case"].includes(keywordAt(nodes, at)))) return [];
  let inBetween = false;
  const terms = splitAt(nodes, (at) => {
    const word = keywordAt(nodes, at);
    const separates = word === "and" && !inBetween;
    if (word === "and" || word === "between") inBetween = word === "between";
    return separates;
  });
  return terms.flatMap((term): Equality[] => {
    if (term.length === 1 && term[0]?.kind === "group") return equalitiesIn(tables, term[0].nodes);
    const sides = splitAt(term, (at) => isSymbol(term[at], "=")).map((side) => asColumn(tables, side));
    const [left, right] = sides;
    return sides.length === 2 && left && right && left.column.kind === right.column.kind ? [[left, right]] : [];
  });
}

/** The tables that can be reached from one, each by the equalities that hold for it. */
function lookupsFrom(main: FromTable, equalities: ReadonlyMap<FromTable, readonly Equality[]>): Lookup[] {
  const lookups: Lookup[] = [];
  const reached = [main];
  for (const child of reached) {
    for (const [parent, pairs] of equalities) {
      if (reached.includes(parent)) continue;
      const matched = pairs
        .flatMap(([a, b]): Equality[] => [
          [a, b],
          [b, a],
        ])
        .filter(([own, theirs]) => own.from === child && theirs.from === parent);
      const key = uniqueKeysOf(parent.table)
        .map((names) => names.map((name) => matched.find(([, theirs]) => theirs.column.name === name)))
        .find((found): found is Equality[] => found.length > 0 && !found.includes(undefined));
      if (!key) continue;
      reached.push(parent);
      lookups.push({
        parent,
        key: key.map(([, theirs]) => theirs.column),
        child,
        childColumns: key.map(([own]) => own.column),
      });
    }
  }
  return lookups;
}

const uniqueKeysOf = ({ primaryKey, columns, indexes }: TableDefinition): (readonly string[])[] => [
  primaryKey,
  ...columns.filter(({ unique }) => unique).map(({ name }) => [name]),
  ...indexes.filter(({ unique }) => unique).map((index) => index.columns),
];
