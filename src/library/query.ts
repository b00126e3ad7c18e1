import { z } from "zod";
import type { ResultColumn } from "../db/database.js";
import type { SqlValue } from "../db/table.js";
import { columnNames } from "../formats/column-names.js";
import type { ColumnShape, Declaration } from "../processor/declaration.js";
import { NumberTally } from "../processor/number-tally.js";
import { param } from "../processor/parameters.js";
import { Processor } from "../processor/processor.js";
import { UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { headingOf } from "./passed-on.js";
import { keyColumns, keyParameter } from "./row-key.js";

interface KeptColumn {
  /** As it is stored. */
  readonly name: string;
  /** Its place in the result. */
  readonly at: number;
}

const byColumn = z.record(z.string(), z.string()).optional();

/** Stores the rows of a SELECT, over the whole database or once for each row of a table. */
export class Query extends Processor.with({
  description: "Stores the rows of a SELECT.",
  version: 1,
  parameters: {
    sql: param(z.string().min(1), "The SELECT."),
    table: param(z.string().min(1), "The table for its rows."),
    key: keyParameter,
    units: param(byColumn, 'The units of computed columns, such as { power = "W" }.'),
    labels: param(byColumn, 'What plots call its columns, such as { power = "Heater power" }.'),
    for_each: param(
      z.string().min(1).optional(),
      "Run it once per row of this table; related tables then show only that row's share.",
    ),
  },
}) {
  override declare(): Declaration {
    const { sql, table, for_each } = this.params;
    const storedAs = (names: readonly string[]): (string | undefined)[] => {
      const kept = this.#kept(names.map((name) => ({ name })));
      return names.map((_, place) => kept.find(({ at }) => at === place)?.name);
    };
    // If the SQL uses the item's row, it names the table, which is then among those read.
    return {
      sql,
      rowsUsed: { storedAs },
      forEach: for_each,
      usesColumns: [],
      usesFile: [],
      writes: [table],
      key: keyColumns(this.params.key),
    };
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
    const kept = this.#kept(columns);
    const [units, labels] = [this.#given("units", kept, columns), this.#given("labels", kept, columns)];
    this.context.describe(
      table,
      kept.map(({ name, at }) => {
        const column = columns[at] as ResultColumn;
        const type = typeOf(column, sources);
        // A server reports a sum of integers as a decimal, which a real column would round.
        const isNumber = type === "integer" || type === "real";
        const numbers = isNumber ? (tallies[at] ?? new NumberTally()).shape(name, table, type) : undefined;
        const { label, unit } = headingOf(column, sources);
        // A header such as "Voltage (V)" would contradict another unit.
        const passedOn = units.has(at) && units.get(at) !== unit ? undefined : label;
        return {
          name,
          type,
          ...numbers,
          label: (labels.get(at) ?? passedOn) || undefined,
          unit: (units.get(at) ?? unit) || undefined,
        };
      }),
    );
  }

  /** By the place of each column, which may be named as in the SQL or as it is stored. */
  #given(key: "units" | "labels", kept: readonly KeptColumn[], columns: readonly ResultColumn[]): Map<number, string> {
    const places = Object.entries(this.params[key] ?? {}).map(([given, text]): [number, string] => {
      const column =
        kept.find(({ name }) => name === given) ??
        kept.find(({ at }) => columns[at]?.name.toLowerCase() === given.toLowerCase());
      if (column) return [column.at, text];
      const names = kept.map(({ name }) => name);
      throw new UserError({
        message: `\`${key}\` names "${given}", which is no column of the result.`,
        hint: didYouMean(given, names) ?? `It has ${names.join(", ")}.`,
      });
    });
    return new Map(places);
  }

  /** The column that refers to the item's row is the engine's to fill, so a `select *` need not leave it out. */
  #kept(columns: readonly Pick<ResultColumn, "name">[]): KeptColumn[] {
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
