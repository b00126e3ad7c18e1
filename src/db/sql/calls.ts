import { isName, isSymbol, keywordAt, type Node, type Token } from "./tokens.js";

/** A name that stands before parentheses, or after CALL. Keywords and column lists look the same, and name no function. */
export interface Call {
  readonly name: Token;
  readonly schema: Token | undefined;
  readonly inside: readonly Node[];
}

/** The top level of a statement, and the inside of each of its parentheses. */
export function* levelsOf(nodes: readonly Node[]): Generator<readonly Node[]> {
  const pending = [nodes];
  for (const level of pending) {
    yield level;
    for (const node of level) if (node.kind === "group") pending.push(node.nodes);
  }
}

export function callsIn(statement: readonly Node[]): Call[] {
  return [...levelsOf(statement)].flatMap((nodes) =>
    nodes.flatMap((name, at): Call[] => {
      if (!isName(name)) return [];
      const [before, next] = [nodes[at - 2], nodes[at + 1]];
      const schema = isSymbol(nodes[at - 1], ".") && isName(before) ? before : undefined;
      if (next?.kind === "group") return [{ name, schema, inside: next.nodes }];
      return keywordAt(nodes, at - (schema ? 3 : 1)) === "call" ? [{ name, schema, inside: [] }] : [];
    }),
  );
}
