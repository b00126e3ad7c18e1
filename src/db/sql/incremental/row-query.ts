import type { ColumnDefinition, TableDefinition } from "../../table.js";
import { type Engine, isName, isSymbol, tokenize } from "../tokens.js";
import { type Clauses, clausesOf, textOf } from "./clauses.js";
import { checkFunctions } from "./functions.js";
import { type FromTable, type Joins, joinsOf, sameName } from "./joins.js";
import { Obstacle } from "./obstacle.js";

/** A SELECT that makes at most one row of each row of its main table, whatever the table's other rows hold. */
export interface RowQuery extends Clauses, Joins {
  /** A query that is answered from these rows. The columns that it names count as used too. */
  readonly servedSql?: string;
}

/** Throws an `Obstacle` if the SQL is not known to be such a query. */
export function rowQueryOf(sql: string, engine: Engine, tables: readonly TableDefinition[]): RowQuery {
  const clauses = clausesOf(sql, engine);
  const { groupBy, having, orderBy, limit } = clauses;
  if (checkFunctions(clauses) || groupBy.length + having.length > 0) throw new Obstacle("it groups its rows");
  if (orderBy.length > 0) throw new Obstacle("it has an ORDER BY");
  if (limit.length > 0) throw new Obstacle("it has a LIMIT");
  return { ...clauses, ...joinsOf(clauses, tables) };
}

/** The FROM and WHERE clauses of a query, with a condition in front of its own. */
export function fromWhere(query: Clauses, condition: string, firstTable = ""): string {
  const own = query.where.length > 0 ? ` and (${textOf(query, query.where)})` : "";
  return `from ${firstTable && `${firstTable} cross join `}${textOf(query, query.from)} where ${condition}${own}`;
}

/** The query's text up to its FROM. */
export const selectClause = ({ sql, engine, from }: Clauses): string =>
  sql.slice(0, tokenize(sql.slice(0, from[0]?.start), engine).at(-1)?.start);

/** The columns of one of its tables that a query may use: those that it names, or all for `*` or a whole row. */
export function columnsUsed(query: RowQuery, { table, name }: FromTable): readonly ColumnDefinition[] {
  const tokens = tokenize(query.sql, query.engine);
  const [fromStart = 0, fromEnd = 0] = [query.from[0]?.start, query.from.at(-1)?.end];
  const usesAll =
    query.items.some(({ expression }) => {
      const qualifier = expression.at(-3);
      return isSymbol(expression.at(-1), "*") && (!isName(qualifier) || sameName(qualifier.value, name.value));
    }) ||
    tokens.some(
      (token, at) =>
        isName(token) &&
        sameName(token.value, name.value) &&
        (token.start < fromStart || token.start >= fromEnd) &&
        !isSymbol(tokens[at + 1], ".") &&
        !isSymbol(tokens[at - 1], "."),
    );
  const names = [...tokens, ...tokenize(query.servedSql ?? "", query.engine)].filter(isName);
  return table.columns.filter((column) => usesAll || names.some(({ value }) => sameName(value, column.name)));
}
