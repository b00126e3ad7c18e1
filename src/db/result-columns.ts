import type { Database, ResultColumn } from "./database.js";
import { keywordAt, parse } from "./sql/tokens.js";

/** The columns of a SELECT's result, without reading its rows. As a subquery it would lose names that repeat. */
export function resultColumns(db: Database, sql: string): Promise<readonly ResultColumn[]> {
  const { engine } = db.dialect;
  const nodes = parse(sql, engine);
  const words = nodes.map((_, at) => keywordAt(nodes, at));
  const bounds = (word: string, at: number): boolean =>
    words[at - 1] !== "as" &&
    (word === "limit" ||
      (engine !== "sqlite" && /^(offset|fetch)$/.test(word) && at > words.lastIndexOf("from") && isBound(at)));
  // MySQL also allows a column called `offset`.
  const isBound = (at: number): boolean =>
    nodes[at + 1]?.kind === "number" || /^(first|next)$/.test(words[at + 1] ?? "");
  const takesLimit = words.lastIndexOf("select") > words.lastIndexOf("values");
  return db.stream(takesLimit ? `${sql.slice(0, nodes[words.findIndex(bounds)]?.start)} limit 0` : sql, [], () => {});
}
