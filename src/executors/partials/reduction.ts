import type { ResultColumn } from "../../db/database.js";
import { changesSince } from "../../db/revisions.js";
import { textOf } from "../../db/sql/incremental/clauses.js";
import { Obstacle } from "../../db/sql/incremental/obstacle.js";
import { columnsUsed, fromWhere, type RowQuery, selectClause } from "../../db/sql/incremental/row-query.js";
import { idLimit, stretchLength } from "../../db/stretches.js";
import { listTriggers } from "../../db/triggers/stored-triggers.js";
import type { Reducer } from "../../processor/item-context.js";
import { digest } from "../../util/checksum.js";
import { type ItemTables, selectIn } from "./item-tables.js";
import { LookupChanges } from "./lookup-changes.js";
import type { StoredNodes } from "./stored-nodes.js";
import { heightFor, StretchTree, type TreeSource } from "./stretch-tree.js";

/** What the stored nodes stand for. */
interface Header {
  /** Of the query's tables, in their order. */
  readonly revisions: readonly number[];
  readonly height: number;
  readonly note?: unknown;
}

export interface Reduction<T> {
  readonly value: T;
  /** No row with a lower id has changed since the last run. */
  readonly firstChangedId: number;
  /** What the last run left with `leaveNote`. */
  readonly note: unknown;
  leaveNote(note: unknown): void;
}

const headerNode = -1;

/** Partial results are of use only to the same query over columns of the same types. Never 0. */
export function reductionId(query: RowQuery, identity: unknown): number {
  const columns = query.tables.map((from) => columnsUsed(query, from).map(({ name, kind }) => [name, kind]));
  const joins = query.lookups.map(({ parent, key }) => [parent.table.name, key.map(({ name }) => name)]);
  return 1 + Number.parseInt(digest([query.sql, query.id, columns, joins, identity]).slice(0, 13), 16);
}

/** Reduces the rows of a query, and reads only those that may have changed since the nodes were stored. In a snapshot. */
export async function reduceChanged<T>(
  tables: ItemTables,
  query: RowQuery,
  nodes: StoredNodes,
  reducer: Reducer<T>,
  columns: readonly ResultColumn[],
): Promise<Reduction<T>> {
  const { db } = tables;
  const { name } = query.main.table;
  const triggered = await tablesWithTriggers(tables);
  if (triggered.has(name.toLowerCase()))
    throw new Obstacle(`"${name}" has a trigger, which may change any of its rows`);
  const height = heightFor(await lastIdOf(tables, query));

  const header = (await nodes.read<Header>([headerNode])).get(headerNode);
  const changes = [];
  for (const [at, { table }] of query.tables.entries())
    changes.push(await changesSince(db, table, header?.revisions[at]));
  const own = changes[query.tables.indexOf(query.main)]?.stretches;
  if (!own) nodes.clear();

  const stretches = new Set(own);
  const lookups = new LookupChanges(tables, query, nodes);
  for (const lookup of query.lookups) {
    await lookups.checkKeys(lookup);
    const joined = lookup.parent.table.name;
    const changed = changes[query.tables.indexOf(lookup.parent)]?.stretches;
    const isExact =
      own && !tables.isNarrowed(joined) && !(triggered.has(joined.toLowerCase()) && changed?.length !== 0);
    const keys = await lookups.update(lookup, isExact ? changed : undefined);
    if (own) for (const stretch of await lookups.stretchesJoinedTo(lookup, keys)) stretches.add(stretch);
  }

  const tree = new StretchTree(nodes, sourceOf(tables, query, reducer, columns), height, stretches);
  const value = await tree.value(header?.height ?? 0);
  const revisions = changes.map(({ revision }) => revision);
  const leaveNote = (note: unknown): void => void nodes.write(headerNode, { revisions, height, note } satisfies Header);
  leaveNote(undefined);
  const firstChanged = own ? [...stretches].reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY) : 0;
  return { value, firstChangedId: firstChanged * stretchLength, note: header?.note, leaveNote };
}

/** What a trigger does to its own table while the engine writes to that is not logged. MySQL forbids it. */
async function tablesWithTriggers({ db }: ItemTables): Promise<Set<string>> {
  const triggers = db.dialect.engine === "mysql" ? [] : await listTriggers(db);
  const names = triggers.filter(({ name }) => !name.startsWith("mafw_")).map(({ table }) => table.toLowerCase());
  return new Set(names);
}

async function lastIdOf({ db }: ItemTables, { main, id }: RowQuery): Promise<number> {
  const [column, from] = [db.dialect.quote(id), `from ${db.qualify(main.table.name)}`];
  // SQLite lets a key be null unless its type is spelt `integer`.
  const facts = [`min(${column}) ${from}`, `max(${column}) ${from}`, `1 ${from} where ${column} is null limit 1`];
  const [found = []] = await db.values(`select ${facts.map((fact) => `(select ${fact})`).join(", ")}`);
  const [first, last, hasNulls] = found.map(Number) as [number, number, number];
  if (first >= 0 && last < idLimit && !hasNulls) return last;
  throw new Obstacle(`some ids of "${main.table.name}" are missing, negative or very large`);
}

function sourceOf<T>(
  tables: ItemTables,
  query: RowQuery,
  reducer: Reducer<T>,
  columns: readonly ResultColumn[],
): TreeSource<T> {
  const { dialect } = tables.db;
  const id = dialect.quote(query.id);
  const inRange = (column: string): string => `${column} >= ? and ${column} < ?`;
  const rows = `${selectClause(query)} ${fromWhere(query, inRange(`${textOf(query, [query.main.name])}.${id}`))}`;
  const surplus = `select 1 from ${dialect.quote(query.main.table.name)} where ${inRange(id)} limit 1 offset ${stretchLength}`;
  return {
    hasFewRows: async (range) => (await selectIn(tables, surplus, range)).length === 0,
    async read(range) {
      const found = await selectIn(tables, rows, range);
      return [found.length > 0 ? reducer.summarise(found, columns) : reducer.merge([]), found.length];
    },
    merge: (parts) => reducer.merge(parts),
  };
}
