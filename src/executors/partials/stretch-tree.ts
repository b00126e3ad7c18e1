import { stretchLength, stretchOf } from "../../db/stretches.js";
import type { StoredNodes } from "./stored-nodes.js";

const fanOut = 16;
const mostLevels = 16;
/** A partial result that is not much smaller than its rows is made again from them when it is needed. */
const bytesPerRow = 8;
const bytesPerNode = 1024;

/** The ids from `first` up to, but not including, `end`. */
export type IdRange = readonly [first: number, end: number];

export interface TreeSource<T> {
  /** Whether the range has no more rows than a stretch can hold. */
  hasFewRows(range: IdRange): Promise<boolean>;
  read(range: IdRange): Promise<Counted<T>>;
  merge(parts: T[]): T;
}

/** A partial result, and the number of rows that it was made from. */
export type Counted<T> = readonly [value: T, rows: number];

/** The node at an index of a level. Level 0 holds the stretches. */
const spanOf = (level: number): number => fanOut ** level;
/** Nodes are numbered so that those below one come right before it. */
const numberOf = (level: number, index: number): number => ((index + 1) * spanOf(level) - 1) * mostLevels + level;

/** The level of the node that covers all ids up to this one. */
export function heightFor(lastId: number): number {
  let level = 0;
  while (spanOf(level) <= stretchOf(lastId)) level++;
  return level;
}

/**
 * Partial results by stretch, and above them the merged results of 16 nodes each. A changed stretch costs its own rows
 * and the nodes beside its way to the root. Nothing is ever taken out of a partial result.
 */
export class StretchTree<T> {
  readonly #nodes: StoredNodes;
  readonly #source: TreeSource<T>;
  readonly #outdated = new Set<number>();
  readonly #height: number;

  constructor(nodes: StoredNodes, source: TreeSource<T>, height: number, changedStretches: Iterable<number>) {
    this.#nodes = nodes;
    this.#source = source;
    this.#height = height;
    for (const stretch of changedStretches)
      for (let level = 0; level < height; level++)
        this.#outdated.add(numberOf(level, Math.floor(stretch / spanOf(level))));
  }

  /** The root is not stored, since it changes with every run. */
  async value(formerHeight: number): Promise<T> {
    if (formerHeight > this.#height) this.#nodes.drop(numberOf(this.#height, 0), Number.MAX_SAFE_INTEGER);
    return (await this.#compute(this.#height, 0))[0];
  }

  async #compute(level: number, index: number): Promise<Counted<T>> {
    const span = spanOf(level);
    const range: IdRange = [index * span * stretchLength, (index + 1) * span * stretchLength];
    if (level === 0) return this.#source.read(range);

    const children = Array.from({ length: fanOut }, (_, at) => numberOf(level - 1, index * fanOut + at));
    const stored = await this.#nodes.read<Counted<T>>(children.filter((node) => !this.#outdated.has(node)));
    // Ids may be far apart, as are those of one item among many.
    if (stored.size === 0 && (await this.#source.hasFewRows(range))) {
      this.#nodes.drop(index * span * mostLevels, numberOf(level, index) - 1);
      return this.#source.read(range);
    }

    const parts: T[] = [];
    let rows = 0;
    for (const [at, node] of children.entries()) {
      let child = stored.get(node);
      if (!child) {
        child = await this.#compute(level - 1, index * fanOut + at);
        this.#nodes.write(node, child, bytesPerNode + bytesPerRow * child[1]);
      }
      if (child[1] > 0) parts.push(child[0]);
      rows += child[1];
    }
    return [this.#source.merge(parts), rows];
  }
}
