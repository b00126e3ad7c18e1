import type { Database } from "../../db/database.js";
import { columnList } from "../../db/keys.js";
import { chains, type Route, routeCondition, routesBetween } from "../../db/relations.js";
import { unqualify } from "../../db/sql/shadow-tables.js";
import { homeSchema, tablesNamed } from "../../db/sql/tables-named.js";
import type { Schema, TableDefinition, ViewDefinition } from "../../db/table.js";
import type { TableModel } from "../../db/table-model.js";
import { settingsOf } from "../../executors/errors.js";
import type { FileColumn, Scope, TaskSpec, WrittenTable } from "../../executors/job.js";
import { digest } from "../../util/checksum.js";
import { mayNarrow, referencesAmong, referredTables } from "./referred-tables.js";
import type { Dependencies, Step, Watch } from "./step.js";

export interface Reads {
  readonly tables: readonly string[];
  /** Those of them that it names itself or through views. Only these are narrowed to an item's rows. */
  readonly named: readonly string[];
  /** Those that only its `lookUp` may lead to. */
  readonly referred: readonly string[];
  /** Each after those that it reads. */
  readonly views: readonly ViewDefinition[];
}

/** The tables behind what a step declares and what its SQL names. `planned` are tables that may not exist yet. */
export function readsOf(step: Step, schema: Schema, planned: readonly string[], db: Database): Reads {
  const named = (sql: string): string[] => tablesNamed(sql, db.dialect.engine, homeSchema(db));
  const tables = new Set<string>();
  const views = new Set<ViewDefinition>();
  const known = [...schema.tables.keys(), ...schema.views.keys(), ...planned];
  const follow = (given: string, through: readonly string[]): void => {
    const name = known.includes(given)
      ? given
      : known.find((candidate) => candidate.toLowerCase() === given.toLowerCase());
    if (name === undefined || through.includes(name) || name.startsWith("mafw_")) return;
    const view = schema.views.get(name);
    if (!view) return void tables.add(name);
    for (const inner of named(view.sql)) follow(inner, [...through, name]);
    views.add(view);
  };
  const { sql } = step.declaration;
  for (const name of [...step.reads, ...(sql === undefined ? [] : named(sql))]) follow(name, []);
  const referred = referredTables(step, [...tables], schema, planned, db.dialect.engine);
  const all = [...new Set([...tables, ...referred, ...step.trace.indirect])].sort();
  return { tables: all, named: [...tables], referred, views: [...views] };
}

export function fileColumnsOf(model: TableModel | undefined): FileColumn[] {
  return (model?.table.columns ?? []).flatMap(({ name, file }) =>
    file ? [{ column: name, list: file.list ?? false, checksumColumn: file.checksumColumn }] : [],
  );
}

/** Where a source's table holds each file's name and checksum. */
export const sourceFileColumn = (model: TableModel | undefined): FileColumn =>
  fileColumnsOf(model).find(({ list }) => !list) ?? {
    column: "filename",
    list: false,
    checksumColumn: !model || model.table.columns.some(({ name }) => name === "checksum") ? "checksum" : undefined,
  };

/** The columns by which a table without a model refers to the row of an item. */
export function linkColumns({ name, primaryKey }: TableDefinition): { column: string; from: string }[] {
  return primaryKey.map((from) => ({ column: `${name}_${primaryKey.length === 1 ? "id" : from}`, from }));
}

export interface WiringContext {
  readonly db: Database;
  readonly schema: Schema;
  /** With the further references that only a `lookUp` follows. */
  readonly lookUpSchema: Schema;
  readonly models: ReadonlyMap<string, TableModel>;
  /** The tables whose rows each name one file. */
  readonly fileTables: readonly string[];
  /** The tables that any step writes. */
  readonly written: readonly string[];
}

export function wire(step: Step, reads: Reads, context: WiringContext): Dependencies {
  const { db, schema, lookUpSchema } = context;
  const { declaration, planned, trace } = step;
  const itemTable = step.itemTable === undefined ? undefined : schema.tables.get(step.itemTable);
  const routesFrom = (table: string): Route[] => (itemTable ? routesBetween(schema, table, itemTable.name) : []);
  const isNarrowable = (table: string): boolean =>
    !itemTable || routesFrom(table).length === 0 || mayNarrow(context, table, reads.named, itemTable.name);
  const definitions = (names: readonly string[]): TableDefinition[] =>
    names.toSorted().flatMap((name) => lookUpSchema.tables.get(name) ?? []);
  const existing = definitions([...reads.named, ...reads.referred.filter(isNarrowable)]);
  const whole = reads.referred.filter((name) => !isNarrowable(name));
  const indirect = [...new Set([...trace.indirect, ...whole])].filter((name) => schema.tables.has(name));

  const fileRoute = itemTable && nearestFile(itemTable, context);
  const usesFile = declaration.usesFile ?? (fileRoute?.length === 0 ? (["name", "content"] as const) : []);
  const fileTable = usesFile.length > 0 ? fileRoute?.at(-1)?.to : undefined;
  const filtered = (itemTable && planned.filter?.tables(schema)) ?? [];
  const watched = [...new Set([itemTable?.name, ...existing.map(({ name }) => name), fileTable, ...filtered])];
  const parents = db.dialect.cascadesFireTriggers ? [] : unwrittenParents([...watched, ...indirect], context);
  const watches = [
    ...[...watched, ...parents].flatMap((table) =>
      table === undefined ? [] : watchesOn(table, routesFrom(table), itemTable),
    ),
    ...indirect.flatMap((table) => watchesOn(table, [], itemTable)),
  ];

  const scopes = existing.map((table): Scope => {
    const conditions = routesFrom(table.name).map(
      (route) => `(${routeCondition(db, route, itemTable as TableDefinition)})`,
    );
    return {
      table: table.name,
      sql: `select * from ${db.qualify(table.name)}${conditions.length > 0 ? ` where ${conditions.join(" or ")}` : ""}`,
      keyUses: conditions.length,
      orderBy: table.primaryKey.length > 0 ? ` order by ${columnList(db.dialect, table.primaryKey)}` : "",
    };
  });
  for (const table of indirect.filter((name) => !scopes.some(({ table, keyUses }) => table === name && keyUses === 0)))
    scopes.push({ table, sql: `select * from ${db.qualify(table)}`, keyUses: 0, orderBy: "" });
  // A step that reruns by the clock is spared the reading.
  const compared = planned.refresh === undefined && trace.compared.length > 0 ? trace.compared : undefined;
  const functions = trace.routines.length > 0 ? digest(trace.routines) : undefined;
  const names = [...reads.tables, ...reads.views.map(({ name }) => name)];
  const views = reads.views.map(({ name, columns, sql }) => ({
    name,
    columns: [...columns],
    sql: unqualify(sql, names, db.dialect.engine, homeSchema(db)),
  }));
  const task: Dependencies["task"] = {
    step: step.name,
    kind: step.kind as TaskSpec["kind"],
    settings: settingsOf(planned),
    recipe: step.recipe,
    keyColumns: itemTable?.primaryKey ?? [],
    scopes: scopes.map((scope) =>
      reads.referred.includes(scope.table) && !trace.indirect.includes(scope.table)
        ? { ...scope, isReferred: true }
        : scope,
    ),
    views,
    sql: declaration.sql,
    lookUp: declaration.lookUp && {
      request: declaration.lookUp,
      references: referencesAmong(
        definitions([...reads.named, ...reads.referred]),
        context.fileTables,
        (table) => sourceFileColumn(context.models.get(table)).column,
      ),
    },
    compared,
    functions,
    refreshes: planned.refresh !== undefined,
    usesColumns: declaration.usesColumns,
    usesFile,
    writes: (declaration.combines ? [] : step.writes).map((table) => writtenTable(step, table, itemTable, context)),
    outputTable: declaration.outputTable,
    follows: declaration.source?.follow ?? Boolean(declaration.follows),
    companions: declaration.source?.companions,
    ignoreInode: declaration.source?.ignoreInode ?? false,
    timeout: planned.timeout ?? declaration.timeout,
  };
  const beyondTables = [compared, functions, ...trace.layouts].filter((part) => part !== undefined);
  const signature = digest([step.itemTable, watches, views, itemTable && planned.filter?.fingerprint, ...beyondTables]);
  return { itemTable, watches, fileRoute, task, signature };
}

/** People's own tables from which a change may cascade into those given, where a cascade fires no trigger. */
function unwrittenParents(tables: readonly (string | undefined)[], { schema, written }: WiringContext): string[] {
  const found = new Set(tables.filter((name) => name !== undefined && !written.includes(name)) as string[]);
  for (const name of found)
    for (const { table } of schema.tables.get(name)?.foreignKeys ?? [])
      if (schema.tables.has(table) && !written.includes(table)) found.add(table);
  return [...found].filter((name) => !tables.includes(name));
}

/** The tables on the way count too: a change in one of them changes which rows are related. */
function watchesOn(table: string, routes: readonly Route[], itemTable: TableDefinition | undefined): Watch[] {
  if (routes.length === 0) return [{ table, route: undefined, columns: [] }];
  return routes.flatMap((route): Watch[] =>
    route.length === 0
      ? [{ table, route, columns: itemTable?.primaryKey ?? [] }]
      : route.map((hop, at) => ({ table: hop.from, route: route.slice(at), columns: hop.fromColumns })),
  );
}

function nearestFile(itemTable: TableDefinition, { schema, fileTables }: WiringContext): Route | undefined {
  const upwards = fileTables.flatMap((table) =>
    table === itemTable.name ? [[]] : chains(schema, itemTable.name, table),
  );
  return upwards.sort((a, b) => a.length - b.length)[0];
}

function writtenTable(
  step: Step,
  table: string,
  itemTable: TableDefinition | undefined,
  { db, models }: WiringContext,
): WrittenTable {
  const model = models.get(table);
  const sourceFile = step.kind === "file" && table === step.writes[0] ? sourceFileColumn(model) : undefined;
  const key = model?.table.foreignKeys.find((candidate) => candidate.table === itemTable?.name);
  const modelLink = key?.columns.map((column, at) => ({ column, from: key.references[at] as string })) ?? [];
  return {
    table,
    inferred: !model,
    engine: db.dialect.engine,
    link: model || !itemTable ? modelLink : linkColumns(itemTable),
    sourceFile,
    fileColumns: fileColumnsOf(model).filter(({ column }) => column !== sourceFile?.column),
  };
}
