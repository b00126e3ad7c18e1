import type { Database } from "../../db/database.js";
import type { Shape } from "../../executors/job.js";
import type { ColumnShape } from "../../processor/declaration.js";
import { digest } from "../../util/checksum.js";

/** Values of one family can share a column. Earlier families win a tied vote. */
const families = ["numbers", "text", "bytes"] as const;
type Family = (typeof families)[number];

export function familyOf(type: ColumnShape["type"]): Family | undefined {
  return type && (type === "text" || type === "datetime" ? "text" : type === "blob" ? "bytes" : "numbers");
}

/** The type that holds the values of two types of one family. */
export function widerType(a: ColumnShape["type"], b: ColumnShape["type"]): ColumnShape["type"] {
  if (a === undefined || b === undefined || a === b) return a ?? b;
  return familyOf(a) === "text" ? "text" : a === "real" || b === "real" ? "real" : "integer";
}

/** Such a column cannot also hold integers that a double would round. */
export const hasFractions = ({ type, whole }: ColumnShape): boolean => type === "real" && !whole;

/** What a column holds, for a message about a disagreement with another. */
export function contentOf(column: ColumnShape, other: ColumnShape): string | undefined {
  if (familyOf(column.type) !== familyOf(other.type)) return familyOf(column.type);
  return column.long ? "integers too long for a real column" : "reals";
}

export function disagreement(own: ColumnShape, settled: ColumnShape | undefined): "type" | "unit" | undefined {
  if (!own.type || !settled?.type) return undefined;
  if (familyOf(own.type) !== familyOf(settled.type)) return "type";
  if ((own.long && hasFractions(settled)) || (settled.long && hasFractions(own))) return "type";
  return own.unit && settled.unit && own.unit !== settled.unit ? "unit" : undefined;
}

/** How many items more, or fewer, have each shape. */
export type ShapeCounts = Map<string, number>;

export function count(counts: ShapeCounts, id: string | null | undefined, change: number): void {
  if (id) counts.set(id, (counts.get(id) ?? 0) + change);
}

/** The distinct shapes of items' results, and how many items have each. Few shapes stand for any number of items. */
export class Shapes {
  readonly #shapes = new Map<string, Shape>();
  readonly #counts: ShapeCounts = new Map();
  readonly #ids = new WeakMap<Shape, string>();

  async load(db: Database): Promise<void> {
    for (const [id, definition, items] of await db.values<[string, string, number]>(
      "select id, definition, items from mafw_shape",
    )) {
      this.#shapes.set(id, JSON.parse(definition) as Shape);
      this.#counts.set(id, items);
    }
  }

  get(id: string | null | undefined): Shape | undefined {
    return id ? this.#shapes.get(id) : undefined;
  }

  idOf(shape: Shape): string {
    let id = this.#ids.get(shape);
    if (id === undefined) {
      const bare = Object.fromEntries(
        Object.entries(shape).map(([table, columns]) => [table, columns.map(({ line: _, ...column }) => column)]),
      );
      id = digest(bare);
      this.#ids.set(shape, id);
      if (!this.#shapes.has(id)) this.#shapes.set(id, bare);
    }
    return id;
  }

  /** The shapes in use that have a table, with their counts. */
  inUse(table: string, changes?: ShapeCounts): { id: string; shape: Shape; items: number }[] {
    const ids = new Set([...this.#counts.keys(), ...(changes?.keys() ?? [])]);
    return [...ids]
      .map((id) => ({
        id,
        shape: this.#shapes.get(id) as Shape,
        items: (this.#counts.get(id) ?? 0) + (changes?.get(id) ?? 0),
      }))
      .filter(({ shape, items }) => items > 0 && Object.hasOwn(shape, table));
  }

  async record(db: Database, changes: ShapeCounts): Promise<void> {
    for (const [id, change] of changes) {
      const [before, items] = [this.#counts.get(id), (this.#counts.get(id) ?? 0) + change];
      if (change === 0) continue;
      if (items <= 0) await db.run("delete from mafw_shape where id = ?", [id]);
      else if (before) await db.run("update mafw_shape set items = ? where id = ?", [items, id]);
      else
        await db.insert(
          "mafw_shape",
          ["id", "definition", "items"],
          [[id, JSON.stringify(this.#shapes.get(id)), items]],
        );
    }
  }

  /** Returns the tables whose votes changed. */
  apply(changes: ShapeCounts): string[] {
    const tables = new Set<string>();
    for (const [id, change] of changes) {
      if (change === 0) continue;
      count(this.#counts, id, change);
      if ((this.#counts.get(id) as number) <= 0) this.#counts.delete(id);
      for (const table of Object.keys(this.#shapes.get(id) ?? {})) tables.add(table);
    }
    return [...tables];
  }

  /** Each column's type, unit and label by majority of items. Ties go by content, so the order of arrival never counts. */
  majority(table: string, changes?: ShapeCounts): Map<string, ColumnShape> {
    const votes = new Map<string, { column: ColumnShape; items: number }[]>();
    for (const { shape, items } of this.inUse(table, changes)) {
      for (const column of shape[table] ?? []) {
        if (!votes.has(column.name)) votes.set(column.name, []);
        votes.get(column.name)?.push({ column, items });
      }
    }
    return new Map(
      [...votes].map(([name, all]) => {
        const family = mostVoted(
          all,
          ({ type }) => familyOf(type) && String(families.indexOf(familyOf(type) as Family)),
        );
        const alike = all.filter(({ column }) => familyOf(column.type) === families[Number(family)]);
        const long =
          mostVoted(alike, (column) => (column.long ? "long" : hasFractions(column) ? "fractions" : undefined)) ===
          "long";
        const ofFamily = alike.filter(({ column }) => (long ? !hasFractions(column) : !column.long));
        const unit = mostVoted(ofFamily, (column) => column.unit);
        const agreeing = ofFamily.filter(({ column }) => !column.unit || column.unit === unit);
        const type = agreeing.reduce<ColumnShape["type"]>(
          (widest, { column }) => widerType(widest, column.type),
          undefined,
        );
        const label = mostVoted(agreeing, (column) => column.label);
        return [name, { name, type, unit, label, ...(long && ({ type: "integer", long } as const)) }];
      }),
    );
  }
}

function mostVoted(
  votes: readonly { column: ColumnShape; items: number }[],
  choice: (column: ColumnShape) => string | undefined,
): string | undefined {
  const tally: ShapeCounts = new Map();
  for (const { column, items } of votes) count(tally, choice(column), items);
  return [...tally].sort(([a, forA], [b, forB]) => forB - forA || (a < b ? -1 : 1))[0]?.[0];
}
