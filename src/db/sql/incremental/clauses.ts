import { type Engine, isName, isSymbol, keywordAt, type Node, parse, withoutEnding } from "../tokens.js";
import { Obstacle } from "./obstacle.js";

export type Expression = readonly Node[];

export interface SelectItem {
  readonly expression: Expression;
  readonly alias: string | undefined;
}

/** One SELECT without subqueries. A clause that it lacks is empty. */
export interface Clauses {
  readonly sql: string;
  readonly engine: Engine;
  readonly items: readonly SelectItem[];
  readonly from: Expression;
  readonly where: Expression;
  readonly groupBy: readonly Expression[];
  readonly having: Expression;
  readonly orderBy: readonly Expression[];
  /** With its keywords. */
  readonly limit: Expression;
}

export const wordSet = (words: string): ReadonlySet<string> => new Set(words.trim().split(/\s+/));

export const textOf = ({ sql }: Pick<Clauses, "sql">, nodes: Expression): string =>
  nodes[0] ? sql.slice(nodes[0].start, (nodes.at(-1) as Node).end) : "";

export function splitAt(nodes: Expression, isSeparator: (at: number) => boolean): Expression[] {
  const parts: Node[][] = [[]];
  for (const [at, node] of nodes.entries()) {
    if (isSeparator(at)) parts.push([]);
    else parts.at(-1)?.push(node);
  }
  return nodes.length > 0 ? parts : [];
}

export const commaList = (nodes: Expression): Expression[] => splitAt(nodes, (at) => isSymbol(nodes[at], ","));

const beyondOneSelect = wordSet("with union intersect except window qualify");

/** Throws an `Obstacle` for anything but one plain SELECT. */
export function clausesOf(given: string, engine: Engine): Clauses {
  const sql = withoutEnding(given, engine);
  const nodes = parse(sql, engine);
  if (keywordAt(nodes, 0) !== "select")
    throw new Obstacle(keywordAt(nodes, 0) === "with" ? "it uses WITH" : "it is not one plain SELECT");
  refuseNesting(nodes, true);

  const found = new Map<string, Node[]>([["select", []]]);
  let current = "select";
  for (let at = 1; at < nodes.length; at++) {
    const word = keywordAt(nodes, at);
    const opens =
      ["where", "having"].includes(word) ||
      (word === "from" && keywordAt(nodes, at - 1) !== "distinct") ||
      (["group", "order"].includes(word) && keywordAt(nodes, at + 1) === "by");
    if (word === "limit" || (engine !== "sqlite" && ["offset", "fetch"].includes(word))) {
      found.set("limit", nodes.slice(at));
      break;
    }
    if (!opens) found.get(current)?.push(nodes[at] as Node);
    else if (found.has(word)) throw new Obstacle("it is not one plain SELECT");
    else {
      found.set(word, []);
      current = word;
      if (word === "group" || word === "order") at++;
    }
  }
  const clause = (name: string): Expression => found.get(name) ?? [];
  return {
    sql,
    engine,
    items: commaList(clause("select")).map(itemOf),
    from: clause("from"),
    where: clause("where"),
    groupBy: commaList(clause("group")),
    having: clause("having"),
    orderBy: commaList(clause("order")),
    limit: clause("limit"),
  };
}

function refuseNesting(nodes: Expression, isOutermost: boolean): void {
  for (const [at, node] of nodes.entries()) {
    const word = keywordAt(nodes, at);
    const follows = (kind: Node["kind"]): boolean => nodes[at - 1]?.kind === kind;
    if (node.kind === "group") refuseNesting(node.nodes, false);
    else if (!isOutermost && ["select", "values", "table"].includes(word)) throw new Obstacle("it has a subquery");
    else if (word === "in" && isName(nodes[at + 1])) throw new Obstacle("it has a subquery");
    else if (word === "over" && follows("group")) throw new Obstacle("it uses a window function");
    else if (/^distinct(row)?$/.test(word) && keywordAt(nodes, at + 1) !== "from")
      throw new Obstacle("it uses DISTINCT");
    else if (!isOutermost && word === "order") throw new Obstacle("it has an ORDER BY inside a function");
    else if (isOutermost && beyondOneSelect.has(word) && (word !== "window" || keywordAt(nodes, at + 2) === "as"))
      throw new Obstacle(`it uses ${word.toUpperCase()}`);
    else if (node.kind === "symbol" && "?@$".includes(node.value)) throw new Obstacle(`it uses "${node.value}"`);
  }
}

/** Words that an operand follows. */
export const operatorWords = wordSet(`all and any as at between by case collate div else escape for from glob ilike in
  interval is like mod not on or regexp rlike similar some then to using when where xor zone`);
/** Words that end an expression, and so are no alias. */
const closingWords = wordSet("end null isnull notnull true false precision");

function itemOf(nodes: Expression): SelectItem {
  const last = nodes.at(-1);
  const at = nodes.length - 1;
  if (last && last.kind !== "group" && keywordAt(nodes, at - 1) === "as")
    return { expression: nodes.slice(0, -2), alias: last.value };
  const followsOperand = at > 0 && nodes[at - 1]?.kind !== "symbol" && !operatorWords.has(keywordAt(nodes, at - 1));
  const mayBeUnit = nodes.some((_, place) => keywordAt(nodes, place) === "interval");
  return isName(last) && followsOperand && !mayBeUnit && !closingWords.has(keywordAt(nodes, at))
    ? { expression: nodes.slice(0, -1), alias: last.value }
    : { expression: nodes, alias: undefined };
}
