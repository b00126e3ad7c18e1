import { type Group, isName, isSymbol, keywordAt, type Node, type Token } from "./tokens.js";

export interface WithClause {
  readonly recursive: boolean;
  readonly expressions: readonly { readonly name: Token; readonly body: Group }[];
  /** The position of the statement that follows the clause. */
  readonly next: number;
}

const statementWords = new Set(["select", "values", "table", "insert", "update", "delete", "replace", "merge"]);

/** Reads the WITH clause that starts at a position, if one does. */
export function withClauseAt(nodes: readonly Node[], start: number): WithClause | undefined {
  if (keywordAt(nodes, start) !== "with") return undefined;
  const recursive = keywordAt(nodes, start + 1) === "recursive";
  const expressions: { name: Token; body: Group }[] = [];
  let at = start + (recursive ? 1 : 0);
  do {
    const name = nodes[++at];
    if (!isName(name)) return undefined;
    if (nodes[++at]?.kind === "group") at++;
    if (keywordAt(nodes, at++) !== "as") return undefined;
    while (["not", "materialized"].includes(keywordAt(nodes, at))) at++;
    const body = nodes[at++];
    if (body?.kind !== "group") return undefined;
    expressions.push({ name, body });
    at = afterSearchAndCycle(nodes, at);
  } while (isSymbol(nodes[at], ","));
  return { recursive, expressions, next: at };
}

/** Their column lists hold commas that do not start another expression. */
function afterSearchAndCycle(nodes: readonly Node[], start: number): number {
  if (!["search", "cycle"].includes(keywordAt(nodes, start))) return start;
  let inList = true;
  let at = start;
  for (; at < nodes.length && nodes[at]?.kind !== "group" && !statementWords.has(keywordAt(nodes, at)); at++) {
    const keyword = keywordAt(nodes, at);
    if (keyword === "cycle") inList = true;
    else if (keyword === "set" || keyword === "restrict") inList = false;
    else if (!inList && isSymbol(nodes[at], ",")) break;
  }
  return at;
}
