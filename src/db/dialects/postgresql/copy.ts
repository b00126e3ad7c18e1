import pg from "pg";
import { storable } from "../../storable.js";
import type { SqlValue } from "../../table.js";
import type { Rows } from "../connection.js";
import { hexOf } from "../sql-text.js";

const escapes: Record<string, string> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t" };

function fieldOf(given: SqlValue | undefined): string | number | bigint {
  const value = storable(given);
  if (value === null) return "\\N";
  if (typeof value === "string") return value.replace(/[\\\n\r\t]/g, (mark) => escapes[mark] as string);
  return typeof value === "object" ? `\\\\x${hexOf(value)}` : value;
}

/** Rows in COPY's text format, each after its id if it has one. */
export function copyData(rows: Rows, ids: readonly number[]): Buffer {
  const lines = rows.map((row, at) => `${at < ids.length ? `${ids[at]}\t` : ""}${row.map(fieldOf).join("\t")}\n`);
  return Buffer.from(lines.join(""));
}

interface CopyingConnection {
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
}

/** Runs a COPY FROM STDIN. The driver's own query turns down the server's request for the data. */
export function copyFrom(client: pg.Client, sql: string, data: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    const query = Object.assign(new pg.Query(sql), {
      handleCopyInResponse(connection: CopyingConnection): void {
        connection.sendCopyFromChunk(data);
        connection.endCopyFrom();
      },
    });
    client.query(query.on("end", () => resolve()).on("error", reject));
  });
}
