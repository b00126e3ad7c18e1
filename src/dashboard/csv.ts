import { createReadStream } from "node:fs";
import { appendFile, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Database } from "../db/database.js";
import { columnList } from "../db/keys.js";
import type { SqlValue } from "../db/table.js";
import type { Relation } from "./relation.js";

export const valuesPerChunk = 32_768;
/** What a spreadsheet would run. A signed number is harmless. */
const formula = /^(?![+-](?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$)(?:[\t\r]|\s*[=+\-@＝＋－＠])/i;

function field(value: SqlValue, verbatim: boolean): string {
  if (value === null) return "";
  if (typeof value === "object") return `0x${Buffer.from(value).toString("hex")}`;
  if (typeof value !== "string") return String(value);
  const text = !verbatim && formula.test(value) ? `'${value}` : value;
  // Where the list separator is a semicolon or a tab, a bare one would start a new cell.
  return text === "" || /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** RFC 4180. Unless `verbatim`, text that looks like a formula gets a leading apostrophe. */
export function csvLines(rows: readonly (readonly SqlValue[])[], verbatim = false): string {
  let text = "";
  for (const row of rows) text += `${row.map((value) => field(value, verbatim)).join(",")}\r\n`;
  return text;
}

/** A table as CSV, in bounded memory. However slowly it is taken, no read of the database stays open meanwhile. */
export async function* csvOf(db: Database, relation: Relation, verbatim = false): AsyncGenerator<string> {
  const { name, columns, walkingKey } = relation;
  const select = `select ${columnList(db.dialect, columns)} from ${db.dialect.quote(name)}`;
  yield csvLines([columns], verbatim);
  if (walkingKey.length === 0) return yield* spooledCsv(db, select, verbatim);
  const key = columnList(db.dialect, walkingKey);
  const most = Math.ceil(valuesPerChunk / columns.length);
  for (let after: SqlValue[] = []; ; ) {
    const where = after.length === 0 ? "" : `where (${key}) > (${after.map(() => "?").join(", ")})`;
    const rows = await db.values(`${select} ${where} order by ${key} limit ${most}`, after);
    if (rows.length > 0) yield csvLines(rows, verbatim);
    if (rows.length < most) return;
    after = walkingKey.map((column) => rows.at(-1)?.[columns.indexOf(column)] ?? null);
  }
}

/** For a read that cannot pick up where it left off: all is read at full speed, into a file. */
export async function* spooledCsv(db: Database, select: string, verbatim = false): AsyncGenerator<string> {
  const folder = await mkdtemp(join(tmpdir(), "mafw-csv-"));
  try {
    const file = join(folder, "rows.csv");
    await appendFile(file, "");
    await db.stream(select, [], (rows) => appendFile(file, csvLines(rows, verbatim)));
    yield* createReadStream(file, "utf8");
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
