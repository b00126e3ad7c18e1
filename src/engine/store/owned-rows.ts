import type { Database, Dialect } from "../../db/database.js";
import { conditionsFor, keyText, keyValues } from "../../db/keys.js";
import type { SqlCondition } from "../../db/row-filter.js";
import { selectValues } from "../../db/select-by-key.js";
import type { SqlValue, TableDefinition } from "../../db/table.js";

/** A primary key: a number if it is one whole number, else its `keyText`. */
export type RowKey = number | string;
type Run = RowKey | [first: number, last: number];

export const rowKey = (values: readonly SqlValue[]): RowKey =>
  values.length === 1 && Number.isSafeInteger(values[0]) ? (values[0] as number) : keyText(values);

/** The inverse of `String(key)`. */
export const parseRowKey = (text: string, table: TableDefinition): RowKey => rowKey(keyValues(text, table));

export const valuesOfKey = (key: RowKey, table: TableDefinition): SqlValue[] =>
  typeof key === "number" ? [key] : keyValues(key, table);

/** Row keys in order. Consecutive ids are kept as runs, so a file of ten million rows costs two numbers. */
export class KeyList {
  readonly runs: Run[];

  static of(keys: Iterable<RowKey>): KeyList {
    const list = new KeyList();
    for (const key of keys) list.push(key);
    return list;
  }

  static joining(lists: readonly KeyList[]): KeyList {
    return new KeyList(lists.flatMap(({ runs }) => runs));
  }

  constructor(runs: Run[] = []) {
    this.runs = runs;
  }

  push(key: RowKey): void {
    const last = this.runs.at(-1);
    if (typeof key === "number" && last === key - 1) this.runs[this.runs.length - 1] = [last, key];
    else if (typeof key === "number" && Array.isArray(last) && last[1] === key - 1) last[1] = key;
    else this.runs.push(key);
  }

  /** The first keys, and the rest. */
  splitAt(count: number): [KeyList, KeyList] {
    const [first, rest] = [new KeyList(), new KeyList()];
    let left = count;
    for (const run of this.runs) {
      const length = Array.isArray(run) ? run[1] - run[0] + 1 : 1;
      if (!Array.isArray(run)) (left > 0 ? first : rest).runs.push(run);
      else {
        if (left > 0) first.runs.push([run[0], Math.min(run[1], run[0] + left - 1)]);
        if (left < length) rest.runs.push([run[0] + Math.max(left, 0), run[1]]);
      }
      left -= length;
    }
    return [first, rest];
  }

  followedBy(keys: Iterable<RowKey>): this {
    for (const key of keys) this.push(key);
    return this;
  }

  /** Adds the ids from `first` to `last`. */
  pushRange(first: number, last: number): void {
    this.push(first);
    if (last === first) return;
    const run = this.runs.at(-1) as Run;
    this.runs[this.runs.length - 1] = [Array.isArray(run) ? run[0] : first, last];
  }

  get size(): number {
    return this.runs.reduce<number>((sum, run) => sum + (Array.isArray(run) ? run[1] - run[0] + 1 : 1), 0);
  }

  *[Symbol.iterator](): Generator<RowKey> {
    for (const run of this.runs) {
      if (Array.isArray(run)) for (let id = run[0]; id <= run[1]; id++) yield id;
      else yield run;
    }
  }

  /** Conditions that together select these rows. */
  *conditions(dialect: Dialect, table: TableDefinition): Generator<SqlCondition> {
    const singles: SqlValue[][] = [];
    for (const run of this.runs) {
      if (!Array.isArray(run)) singles.push(valuesOfKey(run, table));
      else if (run[1] - run[0] < 8) for (let id = run[0]; id <= run[1]; id++) singles.push([id]);
      else yield { sql: `${dialect.quote(table.primaryKey[0] as string)} between ? and ?`, parameters: run };
    }
    yield* conditionsFor(dialect, table.primaryKey, singles);
  }
}

/** Answers quickly whether a list holds any of many keys. */
export class KeySet {
  readonly #keys: ReadonlySet<RowKey>;
  readonly #sorted: Float64Array;

  constructor(keys: Iterable<RowKey>) {
    this.#keys = new Set(keys);
    this.#sorted = Float64Array.from([...this.#keys].filter((key) => typeof key === "number")).sort();
  }

  meets({ runs }: KeyList): boolean {
    return runs.some((run) =>
      Array.isArray(run)
        ? (this.#sorted[firstNotBelow(this.#sorted, run[0])] ?? Number.POSITIVE_INFINITY) <= run[1]
        : this.#keys.has(run),
    );
  }

  /** Those of the keys that the list holds. */
  within({ runs }: KeyList): RowKey[] {
    const found: RowKey[] = [];
    for (const run of runs) {
      if (Array.isArray(run)) {
        const end = firstNotBelow(this.#sorted, run[1] + 1);
        for (let at = firstNotBelow(this.#sorted, run[0]); at < end; at++) found.push(this.#sorted[at] as number);
      } else if (this.#keys.has(run)) found.push(run);
    }
    return found;
  }
}

/** Tells quickly which of several lists holds a key. */
export function listFinder(lists: readonly KeyList[]): (key: RowKey) => number | undefined {
  const singles = new Map<RowKey, number>();
  const ranges: [first: number, last: number, list: number][] = [];
  for (const [at, { runs }] of lists.entries())
    for (const run of runs) Array.isArray(run) ? ranges.push([run[0], run[1], at]) : singles.set(run, at);
  ranges.sort(([a], [b]) => a - b);
  const lasts = Float64Array.from(ranges, ([, last]) => last);
  return (key) => {
    const range = typeof key === "number" ? ranges[firstNotBelow(lasts, key)] : undefined;
    return range && range[0] <= (key as number) ? range[2] : singles.get(key);
  };
}

function firstNotBelow(sorted: Float64Array, least: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((sorted[middle] as number) < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * The records that one of mafw's tables holds for some rows: `row_key`, then `columns`. Such records are usually few, and
 * the rows many.
 */
export async function recordsOfRows(
  db: Database,
  records: string,
  columns: readonly string[],
  table: TableDefinition,
  keys: KeyList,
): Promise<[RowKey, ...SqlValue[]][]> {
  const few = 2000;
  const wanted = ["row_key", ...columns];
  const where = { sql: "table_name = ?", parameters: [table.name] };
  const read = (rows: SqlValue[][]): [RowKey, ...SqlValue[]][] =>
    rows.map(([key, ...rest]) => [parseRowKey(key as string, table), ...rest]);
  if (keys.size > 512) {
    const all = await db.values(
      `select ${wanted.join()} from ${records} where ${where.sql} limit ${few}`,
      where.parameters,
    );
    const find = listFinder([keys]);
    if (all.length < few) return read(all).filter(([key]) => find(key) !== undefined);
  }
  const tuples = Array.from(keys, (key) => [String(key)]);
  return read(await selectValues(db, wanted, { table: records, by: ["row_key"], tuples, where }));
}

export type OwnedRows = Map<string, KeyList>;

export function readOwnedRows(json: string | null | undefined): OwnedRows {
  return new Map(
    json ? (JSON.parse(json) as [string, ...Run[]][]).map(([table, ...runs]) => [table, new KeyList(runs)]) : [],
  );
}

export function writeOwnedRows(owned: OwnedRows): string | null {
  const tables: unknown[] = [];
  for (const [table, { runs }] of owned) if (runs.length > 0) tables.push([table, ...runs]);
  return tables.length > 0 ? JSON.stringify(tables) : null;
}

export const readOwnedFiles = (json: string | null | undefined): string[] =>
  json ? (JSON.parse(json) as string[]) : [];
