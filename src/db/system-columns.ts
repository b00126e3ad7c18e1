import type { Dialect } from "./database.js";
import { isName, keywordAt, tokenize } from "./sql/tokens.js";

type Engine = Dialect["engine"];

/** Every PostgreSQL table has these already. */
const systemColumns = new Set(["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"]);

/**
 * The name under which a result's column is stored. No header gives a name that ends in `_`, so none is displaced.
 * @example storedName("cmax", "postgresql") // "cmax_"
 */
export const storedName = (name: string, engine: Engine): string =>
  engine === "postgresql" && systemColumns.has(name) ? `${name}_` : name;

export const withStoredName = <T extends { readonly name: string }>(column: T, engine: Engine): T => ({
  ...column,
  name: storedName(column.name, engine),
});

/** The system columns that a query reads, unless it shows that its author knows of their stored namesakes. */
export function systemColumnsRead(sql: string, engine: Engine): string[] {
  if (engine !== "postgresql") return [];
  const tokens = tokenize(sql, engine);
  const read = tokens.flatMap((token, at) =>
    isName(token) && keywordAt(tokens, at - 1) !== "as" ? token.value.toLowerCase() : [],
  );
  return [...systemColumns].filter((name) => read.includes(name) && !read.includes(storedName(name, engine)));
}
