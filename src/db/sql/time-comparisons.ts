import { levelsOf } from "./calls.js";
import { type Engine, isName, isSymbol, keywordAt, type Node } from "./tokens.js";

/** A column that is compared, as text, with a time that has a space between its date and its hour. */
export interface TimeComparison {
  readonly column: string;
  /** `datetime()`, `current_timestamp`, `strftime()`, or a text in quotes. */
  readonly spaced: string;
}

const isComparing = (node: Node | undefined): boolean => ["<", ">", "=", "!"].some((mark) => isSymbol(node, mark));

export function timeComparisons(statement: readonly Node[], engine: Engine): TimeComparison[] {
  return [...levelsOf(statement)].flatMap((nodes) =>
    nodes.flatMap((node, at) => {
      const spaced = spacedTime(nodes, at, engine);
      if (spaced === undefined) return [];
      const end = node.kind === "word" && nodes[at + 1]?.kind === "group" ? at + 1 : at;
      return otherSides(nodes, at, end).map((column) => ({ column, spaced }));
    }),
  );
}

function spacedTime(nodes: readonly Node[], at: number, engine: Engine): string | undefined {
  const [node, next] = [nodes[at] as Node, nodes[at + 1]];
  if (node.kind === "string") return /^\d{4}-\d\d-\d\d \d\d/.test(node.value) ? `'${node.value}'` : undefined;
  if (engine !== "sqlite") return undefined;
  // A subquery, such as (select datetime(max(t), '-1 hour') from reading).
  if (node.kind === "group")
    return keywordAt(node.nodes, 0) === "select" && node.nodes[1] ? spacedTime(node.nodes, 1, engine) : undefined;
  const word = keywordAt(nodes, at);
  if (word === "current_timestamp") return word;
  if (next?.kind !== "group") return undefined;
  const [format] = next.nodes;
  const isSpaced = word === "strftime" && format?.kind === "string" && /%[dF] %/.test(format.value);
  return word === "datetime" || isSpaced ? `${word}()` : undefined;
}

/** The bare columns that the nodes from `start` to `end` are compared with. */
function otherSides(nodes: readonly Node[], start: number, end: number): string[] {
  let before = start - 1;
  if (isComparing(nodes[before])) while (isComparing(nodes[before])) before--;
  else {
    if (keywordAt(nodes, before) === "and")
      before = nodes.findLastIndex((_, at) => at < start - 1 && /^(and|or|between)$/.test(keywordAt(nodes, at)));
    if (keywordAt(nodes, before) !== "between") before = -1;
    else before -= keywordAt(nodes, before - 1) === "not" ? 2 : 1;
  }
  let after = end + 1;
  while (isComparing(nodes[after])) after++;
  if (after === end + 1) after = keywordAt(nodes, after) === "between" ? after + 1 : -1;
  while (isSymbol(nodes[after + 1], ".")) after += 2;
  return [
    columnEndingAt(nodes, before),
    columnEndingAt(nodes, nodes[after + 1]?.kind === "group" ? after + 1 : after),
  ].filter((column) => column !== undefined);
}

/** A column, or its minimum or maximum. */
function columnEndingAt(nodes: readonly Node[], at: number): string | undefined {
  const node = nodes[at];
  if (node?.kind === "group")
    return /^(min|max)$/.test(keywordAt(nodes, at - 1)) ? columnEndingAt(node.nodes, node.nodes.length - 1) : undefined;
  return isName(node) && !/^(current_\w+|null|end)$/.test(keywordAt(nodes, at)) ? node.value : undefined;
}
