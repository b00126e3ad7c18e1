import { UserError } from "../../util/errors.js";
import { type Engine, isSymbol, keywordAt, lineAt, type Node, parse, tokenize } from "./tokens.js";
import { withClauseAt } from "./with-clause.js";

/** Refuses anything but one query that only reads. Returns it without the semicolons and comments at its end. */
export function checkSelect(sql: string, engine: Engine): string {
  const tokens = tokenize(sql, engine);
  const last = tokens.findLast((token) => !isSymbol(token, ";"));
  if (!last) throw new UserError("The SQL is empty.");
  const separator = tokens.find((token) => isSymbol(token, ";") && token.start < last.start);
  if (separator) {
    throw new UserError(
      `The SQL must be one SELECT, but more follows the ";" on line ${lineAt(sql, separator.start)}.`,
    );
  }
  const query = sql.slice(0, last.end);
  const refuse = (node: Node, what: string): never => {
    throw new UserError(`The SQL must be a SELECT that only reads, but line ${lineAt(sql, node.start)} has ${what}.`);
  };

  function checkStatement(nodes: readonly Node[]): void {
    const at = withClauseAt(nodes, 0)?.next ?? 0;
    const first = nodes[at];
    if (!first) throw new UserError("The SQL lacks a SELECT.");
    if (first.kind === "group") checkStatement(first.nodes);
    // A WITH that is still here is malformed, which the database describes better.
    else if (!["select", "values", "table", "with"].includes(keywordAt(nodes, at))) refuse(first, `"${first.value}"`);
  }

  function checkClauses(nodes: readonly Node[]): void {
    nodes.forEach((node, at) => {
      const keyword = keywordAt(nodes, at);
      const following = keywordAt(nodes, at + 1);
      for (const { body } of withClauseAt(nodes, at)?.expressions ?? []) checkStatement(body.nodes);
      if (node.kind === "group") checkClauses(node.nodes);
      else if (node.kind === "code-comment") refuse(node, "a comment that the server would execute");
      else if (keyword === "into") refuse(node, "INTO");
      else if (keyword === "for" && ["update", "share"].includes(following)) refuse(node, "a clause that locks rows");
    });
  }

  const nodes = parse(query, engine);
  checkStatement(nodes);
  checkClauses(nodes);
  return query;
}
