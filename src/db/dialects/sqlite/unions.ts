import { tablesNamed } from "../../sql/tables-named.js";
import { keywordAt, tokenize } from "../../sql/tokens.js";
import { foldName } from "./dialect.js";

/** Whether a query has a UNION, or reads a view that does. `views` has their SQL by folded name. */
export function hasUnion(sql: string, views: ReadonlyMap<string, string>): boolean {
  const mayHaveOne = (text: string): boolean => /union/i.test(text);
  // Most queries end here, without being parsed.
  if (!mayHaveOne(sql) && ![...views.values()].some(mayHaveOne)) return false;
  const texts = new Set([sql]);
  for (const text of texts) {
    if (tokenize(text, "sqlite").some((_, at, tokens) => keywordAt(tokens, at) === "union")) return true;
    for (const name of tablesNamed(text, "sqlite")) texts.add(views.get(foldName(name)) ?? sql);
  }
  return false;
}
