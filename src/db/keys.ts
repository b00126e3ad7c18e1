import type { Dialect } from "./database.js";
import type { SqlCondition } from "./row-filter.js";
import { storable } from "./storable.js";
import type { SqlValue, TableDefinition } from "./table.js";

/** A key as one text: the value itself if it has one column, else a JSON list. */
export function keyText(values: readonly SqlValue[]): string {
  return values.length === 1 ? String(values[0]) : JSON.stringify(values.map(String));
}

/** The values behind `keyText` of a table's primary key. */
export function keyValues(text: string, table: TableDefinition): SqlValue[] {
  const parts = table.primaryKey.length === 1 ? [text] : (JSON.parse(text) as string[]);
  return parts.map((part, at) => {
    const kind = table.columns.find(({ name }) => name === table.primaryKey[at])?.kind;
    if (kind !== "integer" && kind !== "real" && kind !== "boolean") return part;
    const number = Number(part);
    if (Number.isNaN(number)) return part;
    return kind === "integer" && !Number.isSafeInteger(number) && /^-?\d+$/.test(part) ? BigInt(part) : number;
  });
}

/** Lists are padded to one of these lengths, so that few distinct statements need preparing. */
const listLengths = [1, 4, 16, 64, 256, 512];

/** Conditions that together select the rows whose columns equal one of the tuples. */
export function* conditionsFor(
  dialect: Dialect,
  columns: readonly string[],
  tuples: readonly (readonly SqlValue[])[],
): Generator<SqlCondition> {
  const names = columns.map((name) => dialect.quote(name));
  const most = columns.length === 1 ? 512 : 64;
  for (let start = 0; start < tuples.length; start += most) {
    const count = Math.min(most, tuples.length - start);
    const length = listLengths.find((candidate) => candidate >= count) as number;
    const parameters: SqlValue[] = [];
    for (let at = 0; at < length; at++) {
      for (const value of tuples[start + Math.min(at, count - 1)] as SqlValue[]) parameters.push(value);
    }
    const sql =
      names.length === 1
        ? `${names[0]} in (${"?,".repeat(length - 1)}?)`
        : `(${new Array(length).fill(`(${names.map((name) => `${name} = ?`).join(" and ")})`).join(" or ")})`;
    yield { sql, parameters };
  }
}

export const columnList = (dialect: Dialect, columns: readonly string[]): string =>
  columns.map((name) => dialect.quote(name)).join(", ");

/** Whether storing `fresh` would leave a column that holds `stored` as it is. */
export function sameValue(stored: SqlValue | undefined, fresh: SqlValue | undefined): boolean {
  if (stored === fresh) return true;
  if (stored === null || stored === undefined) return storable(fresh) === null;
  if (fresh === null || fresh === undefined) return false;
  if (typeof stored === "object" || typeof fresh === "object") {
    return typeof stored === "object" && typeof fresh === "object" && Buffer.compare(stored, fresh) === 0;
  }
  return String(stored) === String(storable(fresh));
}
