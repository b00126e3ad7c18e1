import type { Dialect } from "../../database.js";

// A tag is a piece of text that names a stored row. A query carries tags along in a further column.

/** A stored row, by its table's place in a list. Without a `key`, it may be any row of the table. */
export interface Tag {
  readonly table: number;
  readonly key: readonly string[] | undefined;
}

const [start, between, end] = ["\x1e#", "\x1d", "\x1f"];

export function tagsIn(text: string): Tag[] {
  return text
    .split(start)
    .slice(1)
    .map((part) => {
      const [table, ...key] = part.slice(0, part.indexOf(end)).split(between);
      return { table: Number.parseInt(table as string, 10), key: key.length > 0 ? key : undefined };
    });
}

/** The SQL that makes tags. None of its expressions is ever null. */
export class TagSql {
  readonly #dialect: Dialect;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  /** A row that an outer join did not find has no tag. */
  ofRow(table: number, key: readonly string[]): string {
    const values = key.flatMap((column, at) => [
      this.#text(`${at === 0 ? `${start}${table}:` : ""}${between}`),
      column,
    ]);
    return this.orNone(this.joined([...values, this.#text(end)]));
  }

  ofAnyRow(tables: Iterable<number>): string {
    return this.#text(Array.from(tables, (table) => `${start}${table}:${end}`).join(""));
  }

  joined(parts: readonly string[]): string {
    if (parts.length < 2) return parts[0] ?? "''";
    return this.#dialect.engine === "mysql" ? `concat(${parts.join(", ")})` : `(${parts.join(" || ")})`;
  }

  /** The tags of all rows of a group. */
  ofGroup(tags: string): string {
    const all =
      this.#dialect.engine === "postgresql"
        ? `string_agg(distinct ${tags}::text, ',')`
        : `group_concat(distinct ${tags})`;
    return this.orNone(all);
  }

  orNone(tags: string): string {
    return `coalesce(${tags}, '')`;
  }

  #text(text: string): string {
    return this.#dialect.literal(text);
  }
}
