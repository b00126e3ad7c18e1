import { UserError } from "../../util/errors.js";
import type { Dialect } from "../database.js";
import { isHome, tableReferences } from "./tables-named.js";
import { type Engine, isName, isSymbol, parse, type Token, tokenize, withoutEnding } from "./tokens.js";
import { withClauseAt } from "./with-clause.js";

/** A query that stands in for the table or view of that name. */
export interface Shadow {
  readonly name: string;
  readonly columns?: readonly string[] | undefined;
  readonly sql: string;
}

const lower = (token: Token): string => token.value.toLowerCase();

function nameClash(name: string): UserError {
  return new UserError({
    message: `The SQL uses "${name}" both as a name in its WITH clause and as a stored table.`,
    hint: "Give the one in the WITH clause another name.",
  });
}

/**
 * Takes the schema off the given tables and their columns, so that a CTE of the same name stands in for them. With
 * `home`, tables of other schemas keep theirs.
 * @example unqualify("select main.t.x from main.t", ["t"], "sqlite") // "select t.x from t"
 */
export function unqualify(sql: string, names: Iterable<string>, engine: Engine, home?: string): string {
  const wanted = new Set([...names].map((name) => name.toLowerCase()));
  const isOurs = (schema: Token | undefined): boolean => home === undefined || isHome(schema?.value, home, engine);
  const cuts = new Map<number, number>();
  for (const { name, qualifiers, hidden } of tableReferences(parse(sql, engine), engine)) {
    if (!qualifiers[0] || !wanted.has(lower(name)) || !isOurs(qualifiers.at(-1))) continue;
    if (hidden) throw nameClash(name.value);
    cuts.set(qualifiers[0].start, name.start);
  }
  if (cuts.size === 0) return sql;
  const tokens = tokenize(sql, engine);
  tokens.forEach((first, start) => {
    if (!isName(first) || isSymbol(tokens[start - 1], ".") || cuts.has(first.start)) return;
    let last = start;
    while (isSymbol(tokens[last + 1], ".")) last += 2;
    const table = tokens[last - 2];
    if (last - start >= 4 && table && wanted.has(lower(table)) && isOurs(tokens[last - 4]))
      cuts.set(first.start, table.start);
  });
  return [...cuts].sort(([a], [b]) => b - a).reduce((text, [from, to]) => text.slice(0, from) + text.slice(to), sql);
}

/**
 * Makes a query read the shadows in place of the tables that they are named after. They go in front as CTEs, in order,
 * so each may read those before it and their parameters come first. The query is not wrapped: its order and its column
 * names stay. A shadow reaches its own stored table by a qualified name, and the first shadow's schema counts as ours.
 */
export function shadowTables(sql: string, shadows: readonly Shadow[], dialect: Dialect): string {
  if (shadows.length === 0) return sql;
  const { engine } = dialect;
  const names = shadows.map(({ name }) => name.toLowerCase());
  const readByShadows = shadows.flatMap((shadow) => tableReferences(parse(shadow.sql, engine), engine));
  const ours = readByShadows.flatMap(({ qualifiers }) => qualifiers.slice(-1))[0]?.value;
  const readByQuery = tableReferences(parse(sql, engine), engine);
  const query = unqualify(sql, names, engine, ours);
  const own = withClauseAt(parse(query, engine), 0);
  const ownNames = own?.expressions.map(({ name }) => lower(name)) ?? [];
  const clash = [
    ...readByShadows.filter(({ qualifiers }) => qualifiers.length === 0),
    ...readByQuery.filter(({ name }) => names.includes(lower(name))),
  ].find(({ name }) => ownNames.includes(lower(name)));
  if (clash) throw nameClash(clash.name.value);

  // Materialising would copy the rows and lose the table's indexes.
  const hint = engine === "mysql" ? "" : "not materialized ";
  const expressions = shadows.map(({ name, columns, sql: body }, index) => {
    // Nothing reads a shadow whose name the query has taken, but its parameters must keep their places.
    const label = ownNames.includes(name.toLowerCase()) ? `mafw_unused_${index}` : name;
    const list = columns ? ` (${columns.map((column) => dialect.quote(column)).join(", ")})` : "";
    return `${dialect.quote(label)}${list} as ${hint}(${withoutEnding(body, engine)})`;
  });
  const front = `with ${own?.recursive ? "recursive " : ""}${expressions.join(", ")}`;
  return own ? `${front}, ${query.slice(own.expressions[0]?.name.start)}` : `${front} ${query}`;
}
