import { z } from "zod";
import type { ResultColumn } from "../db/database.js";
import type { SqlValue } from "../db/table.js";
import { columnNames } from "../formats/column-names.js";
import type { ColumnShape, Declaration } from "../processor/declaration.js";
import { NumberTally } from "../processor/number-tally.js";
import { param } from "../processor/parameters.js";
import { Processor } from "../processor/processor.js";
import { headingOf } from "./passed-on.js";
import { keyColumns, keyParameter } from "./row-key.js";

/** Stores the rows of a SELECT, over the whole database or once for each row of a table. */
export class Query extends Processor.with({
  description: "Stores the rows of a SELECT.",
  version: 1,
  parameters: {
    sql: param(z.string().min(1), "The SELECT."),
    table: param(z.string().min(1), "The table for its rows."),
    key: keyParameter,
    for_each: param(
      z.string().min(1).optional(),
      "Run it once per row of this table; related tables then show only that row's share.",
    ),
  },
}) {
  override declare(): Declaration {
    const { sql, table, for_each } = this.params;
    // If the SQL uses the item's row, it names the table, which is then among those read.
    return { sql, forEach: for_each, usesColumns: [], usesFile: [], writes: [table], key: keyColumns(this.params.key) };
  }

  override async process(): Promise<void> {
    const { sql, table } = this.params;
    const tallies: NumberTally[] = [];
    const store = (rows: SqlValue[][], found: readonly ResultColumn[]): void => {
      for (const at of found.keys()) {
        tallies[at] ??= new NumberTally();
        for (const row of rows) tallies[at].add(row[at]);
      }
      const kept = this.#kept(found);
      this.context.addRows(
        table,
        kept.map(({ name }) => name),
        kept.length === found.length ? rows : rows.map((row) => kept.map(({ at }) => row[at] ?? null)),
      );
    };
    const columns = await this.context.select(sql, store, { stored: true });
    const sources = await this.context.columnsRead();
    this.context.describe(
      table,
      this.#kept(columns).map(({ name, at }) => {
        const column = columns[at] as ResultColumn;
        const type = typeOf(column, sources);
        // A server reports a sum of integers as a decimal, which a real column would round.
        const isNumber = type === "integer" || type === "real";
        const numbers = isNumber ? (tallies[at] ?? new NumberTally()).shape(name, table, type) : undefined;
        return { name, type, ...numbers, ...headingOf(column, sources) };
      }),
    );
  }

  /** The column that refers to the item's row is the engine's to fill, so a `select *` need not leave it out. */
  #kept(columns: readonly ResultColumn[]): { name: string; at: number }[] {
    const link = this.params.for_each && `${this.params.for_each}_id`;
    const kept = columns.map(({ name }, at) => ({ name, at })).filter(({ name }) => name !== link);
    const names = columnNames(
      kept.map(({ name }) => name),
      link ? ["id", link] : ["id"],
    );
    return kept.map(({ at }, place) => ({ name: names[place] as string, at }));
  }
}

function typeOf({ kind, name }: ResultColumn, sources: readonly ColumnShape[]): ColumnShape["type"] {
  // Databases report `max(time) as time` as text.
  if (kind === "text" && sources.find((source) => source.name === name)?.type === "datetime") return "datetime";
  return kind === "date" ? "datetime" : kind === "boolean" ? "integer" : kind;
}
