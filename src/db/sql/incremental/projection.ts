import type { TableDefinition } from "../../table.js";
import { type Engine, isName, isSymbol, tokenize } from "../tokens.js";
import { clausesOf, textOf } from "./clauses.js";
import { checkFunctions } from "./functions.js";
import { sameName } from "./joins.js";
import { Obstacle } from "./obstacle.js";
import { fromWhere, type RowQuery, rowQueryOf } from "./row-query.js";

type Quote = (name: string) => string;

/** As `rowQueryOf`, for a reader to whom the order of the rows is nothing. Undefined if the SQL groups its rows. */
export function unorderedQueryOf(
  sql: string,
  engine: Engine,
  tables: readonly TableDefinition[],
): RowQuery | undefined {
  const clauses = clausesOf(sql, engine);
  const { from, where, groupBy, having, orderBy, limit } = clauses;
  if (checkFunctions(clauses) || groupBy.length + having.length > 0) return undefined;
  const end = orderBy.length > 0 && limit.length === 0 ? (where.at(-1) ?? from.at(-1))?.end : undefined;
  return rowQueryOf(clauses.sql.slice(0, end), engine, tables);
}

/** The SQL for each column of a query's result, whose names are given. */
export function columnExpressions(query: RowQuery, names: readonly string[], quote: Quote): string[] {
  const expanded = query.items.flatMap(({ expression }): { sql: string; name?: string }[] => {
    if (!isSymbol(expression.at(-1), "*")) return [{ sql: textOf(query, expression) }];
    const qualifier = expression.at(-3);
    return query.tables
      .filter(({ name }) => !isName(qualifier) || sameName(qualifier.value, name.value))
      .flatMap((from) =>
        from.table.columns.map(({ name }) => ({ name, sql: `${textOf(query, [from.name])}.${quote(name)}` })),
      );
  });
  if (expanded.length !== names.length || expanded.some(({ name }, at) => name !== undefined && name !== names[at]))
    throw new Obstacle("its * does not stand for all the columns of its tables, as in a join with USING");
  return expanded.map(({ sql }) => sql);
}

/** The same rows with other columns: these expressions, and then the id of the main table's row. */
export function projected(query: RowQuery, expressions: readonly string[], quote: Quote): RowQuery {
  // SQLite lets a condition use the alias of a column.
  const inConditions = tokenize(fromWhere(query, ""), query.engine).filter(isName);
  const aliased = query.items.flatMap(({ expression, alias }) =>
    alias !== undefined && inConditions.some(({ value }) => sameName(value, alias))
      ? `${textOf(query, expression)} as ${quote(alias)}`
      : [],
  );
  const list = [...expressions, idOf(query, quote), ...aliased].join(", ");
  const where = query.where.length > 0 ? ` where ${textOf(query, query.where)}` : "";
  const tables = query.tables.map(({ table }) => table);
  return rowQueryOf(`select ${list} from ${textOf(query, query.from)}${where}`, query.engine, tables);
}

export const idOf = (query: RowQuery, quote: Quote): string => `${textOf(query, [query.main.name])}.${quote(query.id)}`;
