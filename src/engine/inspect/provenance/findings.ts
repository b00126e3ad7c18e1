import type { KeyList, RowKey } from "../../store/owned-rows.js";

/** Keys, each with whether it went into the result for certain. */
export class Reached<Key> extends Map<Key, boolean> {
  add(key: Key, isCertain: boolean): void {
    if (isCertain || !this.has(key)) this.set(key, isCertain);
  }
}

/** What went into a result, of one table. */
export interface Wanted {
  readonly rows: Reached<RowKey>;
  /** The rows that the table's writers made for these items. */
  readonly items: Reached<string>;
  /** Any row may have. */
  any: boolean;
}

/** An item whose results went into the result. */
export interface ItemUse {
  readonly key: string;
  readonly isCertain: boolean;
  /** If only some of its rows did. */
  readonly part?: { readonly table: string; readonly owned: KeyList; readonly rows: Reached<RowKey> } | undefined;
  /** If only this file of it did. Absolute. */
  readonly output?: string | undefined;
}

/** Bounds on the work. Beyond them the answer is less exact, and says so. */
export interface Effort {
  /** That queries read. */
  readonly mostRows: number;
  /** Of one step. */
  readonly mostItems: number;
}

/** What a trace has yet to follow, what it could not tell, and the work that it may still do. */
export class Findings {
  readonly pending = new Map<string, Wanted>();
  /** Why some files are not known for certain to have gone in. */
  readonly doubts = new Set<string>();
  /** What the files that were found do not account for. */
  readonly gaps = new Set<string>();
  readonly mostItems: number;
  isPartial = false;
  #rowsLeft: number;

  constructor({ mostRows, mostItems }: Effort) {
    [this.#rowsLeft, this.mostItems] = [mostRows, mostItems];
  }

  stopsShort(step: string): void {
    this.isPartial = true;
    this.gaps.add(`${step} has too many items to look through here, so files are missing. \`mafw why\` lists all.`);
  }

  get rowsLeft(): number {
    return this.#rowsLeft;
  }

  /** False, with nothing spent, if that is more than is left. */
  spend(rows: number): boolean {
    if (rows > this.#rowsLeft) return false;
    this.#rowsLeft -= rows;
    return true;
  }

  of(table: string): Wanted {
    const wanted = this.pending.get(table) ?? { rows: new Reached(), items: new Reached(), any: false };
    this.pending.set(table, wanted);
    return wanted;
  }
}
