import { namesIn, namesWanted } from "../../db/look-up/look-up.js";
import { hopsOf, type References, routesFrom, startsWith } from "../../db/look-up/referred-rows.js";
import { chains, type Route, routesBetween } from "../../db/relations.js";
import { tablesNamed } from "../../db/sql/tables-named.js";
import { type Engine, isName, isSymbol, tokenize } from "../../db/sql/tokens.js";
import { type Schema, sameColumns, type TableDefinition } from "../../db/table.js";
import type { Step } from "./step.js";

/**
 * The tables in which a step's `lookUp` may find something, and those on the way there. The columns of the `planned`
 * tables come and go, so any of them may.
 */
export function referredTables(
  { declaration: { lookUp, sql = "" }, writes, itemTable }: Step,
  named: readonly string[],
  schema: Schema,
  planned: readonly string[],
  engine: Engine,
): string[] {
  if (!lookUp) return [];
  const ofItem = namesIn(lookUp.item).map(([, name]) => name);
  const wanted = new Set(
    [
      ...namesWanted(lookUp),
      ...ofItem,
      ...tokenize(sql, engine)
        .filter(isName)
        .map(({ value }) => value),
    ].map(lower),
  );
  const mayGive = (table: string): boolean =>
    planned.includes(table) ||
    (schema.tables.get(table)?.columns ?? []).some(
      ({ name }) => wanted.has(lower(name)) || wanted.has(lower(`${table}.${name}`)),
    );
  const hops = [...schema.tables.values()]
    .flatMap(hopsOf)
    .filter(({ to }) => schema.tables.has(to) && !writes.includes(to));
  const routes = [...named, ...(itemTable !== undefined && ofItem.length > 0 ? [itemTable] : [])]
    .flatMap((table) => routesFrom(table, hops))
    .filter((route) => mayGive(route.at(-1)?.to as string));
  return [...new Set(routes.flat().flatMap(({ from, to }) => [from, to]))].filter((table) => !named.includes(table));
}

/**
 * The schema with the references that the results of SQL over whole tables may pass on, as in `group by input_file_id`.
 * They are no foreign keys, and their columns need not exist.
 */
export function withPassedOnKeys(schema: Schema, steps: readonly Step[], engine: Engine): Schema {
  if (!steps.some(({ declaration }) => declaration.lookUp)) return schema;
  const tables = new Map(schema.tables);
  const passOn = ({ declaration: { sql = "" }, writes: [name = ""] }: Step): boolean => {
    const table = tables.get(name);
    const named = tablesNamed(sql, engine).map(lower);
    const tokens = tokenize(sql, engine);
    const selectsAll = tokens.some(
      (token, at) => isSymbol(token, "*") && /^(select|distinct|[,.])$/i.test(tokens[at - 1]?.value ?? ""),
    );
    const isSelected = (column: string): boolean =>
      selectsAll || tokens.some((token) => isName(token) && lower(token.value) === lower(column));
    const key = [...tables.values()]
      .filter((read) => named.includes(lower(read.name)))
      .flatMap(({ foreignKeys }) => foreignKeys)
      .find(
        ({ columns }) =>
          columns.every(isSelected) && !table?.foreignKeys.some((own) => sameColumns(own.columns, columns)),
      );
    if (table && key) tables.set(name, { ...table, foreignKeys: [...table.foreignKeys, key] });
    return Boolean(table && key);
  };
  // One summary may pass on the references of another.
  const summaries = steps.filter(({ kind }) => kind === "whole");
  while (summaries.some(passOn));
  return { ...schema, tables };
}

const lower = (name: string): string => name.toLowerCase();

/** Whether the share of a referred table that an item sees holds all that the item's rows of the `named` tables refer to. */
export function mayNarrow(
  { schema, lookUpSchema }: Record<"schema" | "lookUpSchema", Schema>,
  table: string,
  named: readonly string[],
  itemTable: string,
): boolean {
  const reaches = (from: string, route: Route): boolean => {
    const ups = from === itemTable ? [[]] : chains(schema, from, itemTable);
    const isAbove = chains(schema, itemTable, from).length > 0;
    return (
      routesBetween(schema, from, itemTable).length > 0 &&
      (isAbove || ups.every((up) => startsWith(up, route) || startsWith(route, up)))
    );
  };
  return named.every((from) => {
    const routes = chains(schema, from, table);
    return routes.length === chains(lookUpSchema, from, table).length && routes.every((route) => reaches(from, route));
  });
}

/** The references among some tables. `fileTables` are those whose rows each name a file. */
export function referencesAmong(
  tables: readonly TableDefinition[],
  fileTables: readonly string[],
  fileColumnOf: (table: string) => string,
): References {
  const names = tables.map(({ name }) => name);
  return {
    hops: tables.flatMap(hopsOf).filter(({ to }) => names.includes(to)),
    fileColumns: Object.fromEntries(
      names.filter((name) => fileTables.includes(name)).map((name) => [name, fileColumnOf(name)]),
    ),
  };
}
