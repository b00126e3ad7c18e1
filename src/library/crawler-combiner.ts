import type { Contribution } from "../crawler/contribution.js";
import { describeRecord, type Merger } from "../crawler/merger.js";
import { type RecordColumn, type RecordTables, tableNameOf } from "../crawler/record-tables.js";
import type { CombinedRecord, Combiner, Permission, RecordChange } from "../processor/combiner.js";
import type { ColumnShape } from "../processor/declaration.js";

export interface Guards {
  readonly security_mode: "retrieve" | "insert" | "update";
  readonly no_insert: readonly string[];
  readonly no_update: readonly string[];
}

const storedAs = { reference: "integer", list: "text", date: "datetime" } as const;

function shapeOf({ name, kind, unit }: RecordColumn): ColumnShape {
  return { name, unit, type: kind === "reference" || kind === "list" || kind === "date" ? storedAs[kind] : kind };
}

/** The crawler's merging and tables, as the engine drives them. */
export class RecordCombiner implements Combiner {
  readonly permission: Combiner["permission"];

  constructor(
    private readonly merger: Merger,
    private readonly layout: RecordTables,
    private readonly guards: Guards,
  ) {
    const isGuarded = guards.security_mode !== "update" || guards.no_insert.length + guards.no_update.length > 0;
    this.permission = isGuarded ? (change, key, tables) => this.#permission(change, key, tables) : undefined;
  }

  set(item: string, contribution: unknown): void {
    this.merger.set(item, contribution as Contribution | undefined);
  }

  settle(): Iterable<string> {
    return this.layout.update(this.merger.settle());
  }

  record(key: string): CombinedRecord | undefined {
    const record = this.layout.record(key);
    if (!record) return undefined;
    const item = this.merger.sourceOf(key) as string;
    return {
      label: describeRecord(record),
      item,
      rows: (idOf) => this.layout.rowsOf(key, idOf as () => number | null),
    };
  }

  tables(): Map<string, ColumnShape[]> {
    return new Map(Array.from(this.layout.layout(), ([table, columns]) => [table, columns.map(shapeOf)]));
  }

  problems(): { item: string; message: string }[] {
    return this.merger.problems().map(({ entry, message }) => ({ item: entry, message }));
  }

  #permission(change: RecordChange, key: string, tables: readonly string[]): Permission {
    const setting = change === "insert" ? "no_insert" : "no_update";
    const types = this.layout.record(key)?.parents.map(tableNameOf) ?? tables;
    const forbidden = this.guards[setting].find((type) => types.includes(tableNameOf(type)));
    if (forbidden !== undefined) return { refused: `\`${setting}\` lists ${forbidden}.` };
    const mode = this.guards.security_mode;
    return mode === "update" || (mode === "insert" && change === "insert") ? "granted" : "withheld";
  }
}
