import type { Database } from "../database.js";
import {
  type Engine,
  isName,
  isSymbol,
  keywordAt,
  type Node,
  nextToken,
  parse,
  type Token,
  tokenize,
} from "./tokens.js";
import { withClauseAt } from "./with-clause.js";

/** A stored table or view, where a query names it. */
export interface TableReference {
  readonly name: Token;
  /** The schema, and the catalog before it, if written. */
  readonly qualifiers: readonly Token[];
  /** Without its qualifiers, the name would mean one of the query's own CTEs. */
  readonly hidden: boolean;
}

/** Keywords after which a comma no longer separates tables. */
const afterTables = new Set(["where", "group", "having", "order", "limit", "union", "intersect", "except", "values"]);
const queryStarts = new Set(["select", "with", "values", "table"]);

/**
 * The tables and views that a query reads, as written but without quotes or schema, each once. With `home`, those of
 * other schemas are left out.
 * @example tablesNamed("with t as (select * from a) select * from t join main.b", "sqlite") // ["a", "b"]
 */
export function tablesNamed(sql: string, engine: Engine, home?: string): string[] {
  const references = tableReferences(parse(sql, engine), engine).filter(
    ({ qualifiers }) => home === undefined || isHome(qualifiers.at(-1)?.value, home, engine),
  );
  return [...new Set(references.map(({ name }) => name.value))];
}

/** Whether a name occurs in a query other than as a table, a qualifier or a new name after `as`, in any case. */
export function mayNameColumn(sql: string, column: string, engine: Engine): boolean {
  const tables = new Set(tableReferences(parse(sql, engine), engine).map(({ name }) => name.start));
  return tokenize(sql, engine).some(
    (token, at, tokens) =>
      isName(token) &&
      token.value.toLowerCase() === column.toLowerCase() &&
      !tables.has(token.start) &&
      !isSymbol(tokens[at + 1], ".") &&
      keywordAt(tokens, at - 1) !== "as",
  );
}

/** The schema that holds mafw's tables. MySQL calls it a database. */
export const homeSchema = (db: Database): string => nextToken(db.qualify("t"), 0, db.dialect.engine)?.value as string;

/** Whether a name that is written with this schema, or with none, is looked for in the `home` schema. */
export const isHome = (schema: string | undefined, home: string, engine: Engine): boolean =>
  schema === undefined || schema === home || (engine !== "mysql" && schema.toLowerCase() === home);

export function tableReferences(query: readonly Node[], engine: Engine): TableReference[] {
  const found: TableReference[] = [];
  const identity = ({ kind, value }: Token): string =>
    engine === "postgresql" && kind === "quoted" ? value : value.toLowerCase();

  /** Returns the position of the last node that belongs to the table. */
  function readTable(nodes: readonly Node[], start: number, ctes: ReadonlySet<string>): number {
    const parts = [nodes[start] as Token];
    let at = start;
    for (; isSymbol(nodes[at + 1], ".") && isName(nodes[at + 2]); at += 2) parts.push(nodes[at + 2] as Token);
    const isFunction = nodes[at + 1]?.kind === "group";
    const name = parts.pop() as Token;
    const hidden = ctes.has(identity(name));
    if (!isFunction && (parts.length > 0 || !hidden)) found.push({ name, qualifiers: parts, hidden });
    return at;
  }

  function walk(nodes: readonly Node[], outerCtes: ReadonlySet<string>, startsWithTable: boolean): void {
    let ctes = outerCtes;
    let inSelect = false;
    let brackets = 0;
    let inFrom = startsWithTable;
    let tableNext = startsWithTable;
    for (let at = 0; at < nodes.length; at++) {
      const node = nodes[at] as Node;
      const keyword = keywordAt(nodes, at);
      const before = keywordAt(nodes, at - 1);
      const clause = tableNext ? undefined : withClauseAt(nodes, at);
      if (clause) {
        const all = new Set([...ctes, ...clause.expressions.map(({ name }) => identity(name))]);
        for (const { name, body } of clause.expressions) {
          // SQLite treats every WITH as recursive.
          walk(body.nodes, clause.recursive || engine === "sqlite" ? all : ctes, false);
          ctes = new Set([...ctes, identity(name)]);
        }
        at = clause.next - 1;
      } else if (node.kind === "group") {
        walk(node.nodes, ctes, tableNext && !queryStarts.has(keywordAt(node.nodes, 0)));
        tableNext = false;
      } else if (tableNext) {
        if (engine !== "sqlite" && keyword === "lateral") continue;
        if (engine === "postgresql" && keyword === "only") continue;
        tableNext = false;
        if (keyword === "rows" && keywordAt(nodes, at + 1) === "from") at++;
        else if (engine === "mysql" && keyword === "dual") continue;
        else if (node.kind !== "symbol") at = readTable(nodes, at, ctes);
      } else if (keyword === "select" || isSymbol(node, ";")) [inSelect, inFrom] = [true, false];
      else if (keyword === "from") {
        const compares = before === "distinct" && ["is", "not"].includes(keywordAt(nodes, at - 2));
        if (inSelect && !compares && before !== "as") inFrom = tableNext = true;
      } else if (before === "for" || before === "as") continue;
      else if (isSymbol(node, "[") || isSymbol(node, "]")) brackets += node.value === "[" ? 1 : -1;
      else if (brackets > 0) continue;
      else if (keyword === "join" || keyword === "straight_join" || isSymbol(node, ",")) tableNext = inFrom;
      else if (keyword === "table") tableNext = engine !== "sqlite";
      else if (keyword === "in") tableNext = engine === "sqlite" && isName(nodes[at + 1]);
      else if (afterTables.has(keyword) || (keyword === "window" && keywordAt(nodes, at + 2) === "as")) inFrom = false;
    }
  }

  walk(query, new Set(), false);
  return found;
}
