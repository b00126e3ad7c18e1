import { canonical, hashText } from "../util/checksum.js";
import type { Database } from "./database.js";
import type { ComparedRelation } from "./read-tracer.js";
import type { SqlValue } from "./table.js";

/** A sum of the rows' hashes needs no sorting. Nulls are left out, so that a new column changes nothing. */
export async function digestRows(db: Database, select: string, parameters: readonly SqlValue[] = []): Promise<string> {
  let sum = 0n;
  await db.stream(select, parameters, (rows, columns) => {
    const byName = columns.map(({ name }, at) => ({ name, at })).sort((a, b) => (a.name < b.name ? -1 : 1));
    for (const row of rows) {
      let text = "";
      for (const { name, at } of byName) if (row[at] !== null) text += `${name}=${canonical(row[at])}\t`;
      sum = BigInt.asUintN(64, sum + hashText(text));
    }
  });
  return sum.toString(16);
}

/** The part of an item's fingerprint that stands for a compared relation as it is now. */
export async function comparedInput(db: Database, { label, select }: ComparedRelation): Promise<string> {
  return `compared ${label}=${await digestRows(db, select)}\t`;
}
