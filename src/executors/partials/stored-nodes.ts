import { deserialize, serialize } from "node:v8";
import type { Database } from "../../db/database.js";
import { selectValues } from "../../db/select-by-key.js";
import { Obstacle } from "../../db/sql/incremental/obstacle.js";
import type { ReductionChanges } from "../job.js";

/** Stays well within what a server takes in one statement. */
const mostBytes = 1_000_000;

/** The numbered values that one reduction of one item keeps in `mafw_partial`. Changes wait for the item's commit. */
export class StoredNodes implements ReductionChanges {
  readonly id: number;
  readonly dropped: [first: number, last: number][] = [];
  readonly #stored = new Map<number, Uint8Array>();
  readonly #db: Database;
  readonly #owner: readonly [stepId: number, item: string];
  #isCleared = false;

  constructor(db: Database, stepId: number, item: string, id: number) {
    this.#db = db;
    this.#owner = [stepId, item];
    this.id = id;
  }

  get stored(): [node: number, content: Uint8Array][] {
    return [...this.#stored];
  }

  async read<T>(nodes: readonly number[]): Promise<Map<number, T>> {
    const values = new Map<number, T>();
    if (this.#isCleared) return values;
    const where = { sql: "step_id = ? and item = ? and reduction = ?", parameters: [...this.#owner, this.id] };
    const wanted = { table: "mafw_partial", by: ["node"], tuples: nodes.map((node) => [node]), where };
    for (const [node, content] of await selectValues(this.#db, ["node", "content"], wanted)) {
      try {
        values.set(node as number, deserialize(content as Uint8Array) as T);
      } catch {
        throw new Obstacle("its partial results were written by a later version of Node");
      }
    }
    return values;
  }

  /** A value that takes more than `budget` bytes is dropped instead. Returns whether it was stored. */
  write(node: number, value: unknown, budget = mostBytes): boolean {
    const content = serialize(value);
    const fits = content.length <= Math.min(budget, mostBytes);
    if (fits) this.#stored.set(node, content);
    else this.drop(node, node);
    return fits;
  }

  /** What this run writes stays. */
  drop(first: number, last: number): void {
    if (!this.#isCleared) this.dropped.push([first, last]);
  }

  clear(): void {
    this.dropped.length = 0;
    this.dropped.push([Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER]);
    this.#isCleared = true;
  }
}
