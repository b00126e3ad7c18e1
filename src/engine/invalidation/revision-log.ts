import { allReferences, allStretches, partOf, readRevisions, wholeTable } from "../../db/revisions.js";
import { idColumnOf, stretchOf } from "../../db/stretches.js";
import type { SqlValue } from "../../db/table.js";
import type { StepGraph, Tables } from "../model/context.js";

interface ChangedParts {
  readonly id: string | undefined;
  /** The foreign keys by which items see their share of the table. */
  readonly keys: readonly (readonly string[])[];
  /** Each is undefined once any part may have changed. */
  references: Set<string> | undefined;
  stretches: Set<number> | undefined;
}

/** The parts of tables that one transaction changes, and which get a new revision with it. No value is hashed. */
export class RevisionLog {
  readonly #project: Tables & StepGraph;
  readonly #changed = new Map<string, ChangedParts>();

  constructor(project: Tables & StepGraph) {
    this.#project = project;
  }

  /** The foreign keys of a table that a `for_each` step reads, in this steering file or another. */
  keysOf(table: string): (readonly string[])[] {
    const { records, schema } = this.#project;
    const isShared = records.some(
      ({ itemTable, watches }) => itemTable && itemTable !== table && watches.includes(table),
    );
    return isShared ? (schema.tables.get(table)?.foreignKeys.map(({ columns }) => columns) ?? []) : [];
  }

  noteRows(table: string, columns: readonly string[], rows: readonly (readonly SqlValue[])[]): void {
    const { id, keys, references, stretches } = this.#partsOf(table);
    const idPlace = id === undefined ? -1 : columns.indexOf(id);
    if (idPlace >= 0) for (const row of rows) stretches?.add(stretchOf(Number(row[idPlace])));
    for (const key of keys) {
      const places = key.map((name) => columns.indexOf(name));
      const [first] = places as [number];
      let last: SqlValue | undefined;
      for (const row of places.includes(-1) ? [] : rows) {
        if (places.length === 1 && row[first] === last) continue;
        last = row[first];
        const values = places.map((place) => row[place] ?? null);
        if (!values.includes(null)) references?.add(partOf(key, values));
      }
    }
  }

  noteIds(table: string, first: number, last: number): void {
    const { stretches } = this.#partsOf(table);
    for (let stretch = stretchOf(first); stretch <= stretchOf(last); stretch++) stretches?.add(stretch);
  }

  /** Rows went with a row that they refer to, and left no trace. */
  noteCascade(table: string): void {
    const parts = this.#partsOf(table);
    parts.stretches = undefined;
    if (parts.keys.length > 1) parts.references = undefined;
  }

  noteTable(table: string): void {
    Object.assign(this.#partsOf(table), { references: undefined, stretches: undefined });
  }

  async record(): Promise<void> {
    const { db } = this.#project;
    const parts: SqlValue[][] = [];
    const changedStretches: SqlValue[][] = [];
    for (const [table, { references, stretches }] of this.#changed) {
      const revision = ((await readRevisions(db, table, [wholeTable])).get(wholeTable) ?? 0) + 1;
      for (const part of [wholeTable, ...(references ?? [allReferences])]) parts.push([table, part, revision]);
      // A change whose ids nobody told may be anywhere.
      if (!stretches?.size) parts.push([table, allStretches, revision]);
      for (const stretch of stretches ?? []) changedStretches.push([table, stretch, revision]);
    }
    await db.insert("mafw_revision", ["table_name", "part", "revision"], parts, { upsertOn: ["table_name", "part"] });
    await db.insert("mafw_stretch", ["table_name", "stretch", "revision"], changedStretches, {
      upsertOn: ["table_name", "stretch"],
    });
  }

  #partsOf(table: string): ChangedParts {
    let parts = this.#changed.get(table);
    if (parts) return parts;
    const definition = this.#project.schema.tables.get(table);
    const keys = this.keysOf(table);
    const id = definition && idColumnOf(definition);
    parts = { id, keys, references: keys.length > 0 ? new Set() : undefined, stretches: new Set() };
    this.#changed.set(table, parts);
    return parts;
  }
}
