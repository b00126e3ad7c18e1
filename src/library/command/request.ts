import type { Row } from "../../db/table.js";
import type { Outputs } from "./outputs.js";

/** What a program is told about its item. */
export interface Request {
  /** Counts the requests, so that an answer can say which one it is for. */
  readonly item: number;
  readonly row: Row | null;
  readonly file: string | null;
  readonly output: Outputs | null;
  readonly tables: ReadonlyMap<string, readonly Row[]>;
}

const rowsInPiece = 1000;

/** One line of JSON, in pieces, so that large tables are never one string. */
export function* requestLine({ item, row, file, output, tables }: Request): Generator<string> {
  const outputs = output === null || typeof output === "string" ? json(output) : rowText(output);
  yield `{"item":${item},"row":${row && rowText(row)},"file":${json(file)},"output":${outputs},"tables":{`;
  let comma = "";
  for (const [name, rows] of tables) {
    yield `${comma}${json(name)}:[`;
    for (let at = 0; at < rows.length; at += rowsInPiece) {
      yield (at > 0 ? "," : "") +
        rows
          .slice(at, at + rowsInPiece)
          .map(rowText)
          .join();
    }
    yield "]";
    comma = ",";
  }
  yield "}}\n";
}

function rowText(row: Row): string {
  return `{${Object.entries(row)
    .map(([name, value]) => `${json(name)}:${json(value)}`)
    .join()}}`;
}

/** In ASCII, which a program reads rightly whatever its locale. */
function json(value: Row[string]): string {
  if (typeof value === "bigint") return String(value);
  const text = JSON.stringify(value instanceof Uint8Array ? Buffer.from(value).toString("base64") : value);
  return text.replace(/[\x7f-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
