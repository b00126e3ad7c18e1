import type { Row, SqlValue } from "../../db/table.js";
import type { Tables } from "../model/context.js";
import { AsideStore, asideTable } from "../store/aside.js";

/** One thing that a person entered, and that is not in its table just now. */
export interface AsideEntry {
  /** The entries of one row share it. */
  readonly id: number;
  readonly kind: "value" | "correction" | "row" | "reference";
  readonly table: string;
  /** The file or other item that the row came from. */
  readonly item: string;
  readonly setAsideAt: string;
  /** The result row as its processor gave it, or the person's own row. */
  readonly row: Row;
  readonly column?: string;
  readonly value?: SqlValue;
}

/** Oldest first. */
export async function entriesSetAside({ db, schema }: Pick<Tables, "db" | "schema">): Promise<AsideEntry[]> {
  const asides = schema.tables.has(asideTable) ? await new AsideStore(db).withEntries() : [];
  return asides.flatMap(({ id, table, item, at, content }): AsideEntry[] => {
    const about = { id, table, item, setAsideAt: new Date(at).toISOString() };
    if (content.kind === "row") return [{ ...about, kind: "row", row: content.values }];
    if (content.kind === "reference")
      return [{ ...about, kind: "reference", row: content.values, column: content.columns.join() }];
    const row = Object.fromEntries(content.traits.cells);
    return [
      ...Object.entries(content.values).map(([column, value]) => ({
        ...about,
        kind: "value" as const,
        row,
        column,
        value,
      })),
      ...Object.entries(content.corrections).map(([column, { value }]) => ({
        ...about,
        kind: "correction" as const,
        row,
        column,
        value,
      })),
    ];
  });
}
