import { commaList, type Expression, wordSet } from "../incremental/clauses.js";
import { callAt } from "../incremental/functions.js";
import { Obstacle } from "../incremental/obstacle.js";
import { type Group, isName, isSymbol, keywordAt, type Node, type Token } from "../tokens.js";

/** One SELECT of a query, which may hold subqueries. A clause that it lacks is empty. */
export interface SelectParts {
  readonly distinct: Node | undefined;
  readonly items: Expression;
  readonly from: Expression;
  readonly where: Expression;
  /** From GROUP BY on, with the keywords. */
  readonly rest: Expression;
}

/** A table, view, CTE or subquery in a FROM clause. */
export interface FromEntry {
  readonly source: Token | Group;
  readonly isQualified: boolean;
  readonly alias: Token | undefined;
}

type Subquery = Group & { readonly nodes: readonly [Token, ...Node[]] };

const restWords = wordSet("group having window order limit offset fetch");
const joinWords = wordSet("join straight_join inner left right full outer cross");
const aggregates =
  /^(count|sum|total|avg|group_concat|\w+_?agg|jsonb?_group_\w+|std|stddev\w*|var_\w+|variance|corr|covar_\w+|regr_\w+|median|percentile\w*|mode|bool_(and|or)|every|bit_(and|or|xor)|any_value)$/;

export const isSubquery = (node: Node | undefined): node is Subquery =>
  node?.kind === "group" && ["select", "with"].includes(keywordAt(node.nodes, 0));

export const hasWord = (nodes: Expression, ...words: string[]): boolean =>
  nodes.some((_, at) => words.includes(keywordAt(nodes, at)));

export function selectParts(nodes: Expression): SelectParts {
  if (keywordAt(nodes, 0) !== "select") throw new Obstacle("it is not a plain SELECT");
  const distinct = /^distinct(row)?$/.test(keywordAt(nodes, 1)) ? nodes[1] : undefined;
  if (distinct && keywordAt(nodes, 2) === "on") throw new Obstacle("it uses DISTINCT ON");
  const parts = { items: [] as Node[], from: [] as Node[], where: [] as Node[], rest: [] as Node[] };
  let current: keyof typeof parts = "items";
  for (let at = distinct || keywordAt(nodes, 1) === "all" ? 2 : 1; at < nodes.length; at++) {
    const [word, before] = [keywordAt(nodes, at), keywordAt(nodes, at - 1)];
    if (restWords.has(word) && startsClause(nodes, at)) current = "rest";
    if (current === "items" && word === "from" && before !== "distinct") current = "from";
    else if (current !== "rest" && word === "where") current = "where";
    else parts[current].push(nodes[at] as Node);
  }
  return { distinct, ...parts };
}

/** `offset` and `window` may be the names of columns. */
function startsClause(nodes: Expression, at: number): boolean {
  const word = keywordAt(nodes, at);
  if (word === "group" || word === "order") return keywordAt(nodes, at + 1) === "by";
  if (word === "window") return keywordAt(nodes, at + 2) === "as";
  return word !== "offset" || nodes[at + 1]?.kind === "number";
}

/** The nodes of an expression, and those of each pair of parentheses in it, but not of its subqueries. */
export function* ownLevels(nodes: Expression): Generator<Expression> {
  yield nodes;
  for (const node of nodes) if (node.kind === "group" && !isSubquery(node)) yield* ownLevels(node.nodes);
}

export const usesWindow = ({ items, rest }: SelectParts): boolean =>
  [...ownLevels([...items, ...rest])].some((nodes) => hasWord(nodes, "over"));

/** Whether one row of the result stands for several rows. */
export function isGrouped({ items, rest }: SelectParts): boolean {
  const isAggregateAt = (nodes: Expression, at: number): boolean => {
    const call = callAt(nodes, at);
    if (!call || keywordAt(nodes, at + (keywordAt(nodes, at + 2) === "filter" ? 4 : 2)) === "over") return false;
    return aggregates.test(call.name) || (/^(min|max)$/.test(call.name) && call.arguments.length === 1);
  };
  return (
    hasWord(rest, "group") ||
    [...ownLevels([...items, ...rest])].some((nodes) => nodes.some((_, at) => isAggregateAt(nodes, at)))
  );
}

export const selectsAll = ({ items }: SelectParts): boolean =>
  commaList(items).some((item) => isSymbol(item.at(-1), "*"));

/** What a FROM clause reads, and the conditions of its joins. */
export function fromEntries(nodes: Expression): { entries: FromEntry[]; conditions: Node[] } {
  const found = { entries: [] as FromEntry[], conditions: [] as Node[] };
  const separates = (at: number): boolean => {
    const word = keywordAt(nodes, at);
    const isCall = /^(left|right)$/.test(word) && nodes[at + 1]?.kind === "group";
    return isSymbol(nodes[at], ",") || (joinWords.has(word) && !isCall);
  };
  if (hasWord(nodes, "natural", "lateral")) throw new Obstacle("it has a NATURAL or LATERAL join");
  for (let at = 0; at < nodes.length; ) {
    while (separates(at)) at++;
    const first = at;
    while (isSymbol(nodes[at + 1], ".")) at += 2;
    const [source, isQualified] = [nodes[at], at > first];
    const isFunction = isName(source) && nodes[at + 1]?.kind === "group";
    at += isFunction ? 2 : 1;
    if (keywordAt(nodes, at) === "as") at++;
    const next = nodes[at];
    const alias = isName(next) && !separates(at) && !/^(on|using)$/.test(keywordAt(nodes, at)) ? next : undefined;
    if (source?.kind === "group" && !isSubquery(source) && keywordAt(source.nodes, 0) !== "values") {
      const inner = fromEntries(source.nodes);
      found.entries.push(...inner.entries);
      found.conditions.push(...inner.conditions);
    } else if (isSubquery(source) || (isName(source) && !isFunction))
      found.entries.push({ source, isQualified, alias });
    else if (isFunction) found.conditions.push(nodes[first + 1] as Node);
    for (; at < nodes.length && !separates(at); at++) found.conditions.push(nodes[at] as Node);
  }
  return found;
}
