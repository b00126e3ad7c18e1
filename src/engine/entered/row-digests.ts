import { storable } from "../../db/storable.js";
import type { SqlValue } from "../../db/table.js";
import type { RowLabel } from "../store/aside.js";

/** A label has at most this many leading columns. */
export const mostLabelColumns = 4;

/** The columns by which rows are compared. */
export interface Comparison {
  readonly columns: readonly string[];
  /** The place of the first that holds names, not numbers or times; -1 if none does. */
  readonly namePlace: number;
  /** The places of the key's columns. */
  readonly keyPlaces: readonly number[] | undefined;
}

/** Which of a row's cells a digest covers: all, the key's, all but the first, or a label's. */
export type Aspect = "content" | "key" | "rest" | RowLabel;

const [content, key, rest, name, firstLabel] = [0, 1, 2, 3, 4];
const width = firstLabel + mostLabelColumns + 1;

/** Hashes of an item's rows, in their order. They let millions of rows be matched without being held. */
export class RowDigests {
  length = 0;
  /** The first column counts the rows, so that it changes with each line inserted above. */
  isNumbered = true;
  readonly #comparison: Comparison;
  readonly #places = new Map<string, Map<number, number>>();
  #digests = new Float64Array(width * 16);
  #firstNumber: SqlValue | undefined;

  constructor(comparison: Comparison) {
    this.#comparison = comparison;
  }

  /** Takes the cells of the compared columns. */
  add(cells: readonly SqlValue[]): void {
    const { namePlace, keyPlaces = [] } = this.#comparison;
    const at = width * this.length;
    if (at === this.#digests.length) {
      const grown = new Float64Array(2 * at);
      grown.set(this.#digests);
      this.#digests = grown;
    }
    const digests = this.#digests;
    const hashes = cells.map(hashOf);
    let [all, others] = [0, 0];
    for (let place = 0; place < Math.max(hashes.length, mostLabelColumns); place++) {
      all = mix(all, hashes[place] ?? 0);
      if (place > 0) others = mix(others, hashes[place] ?? 0);
      if (place < mostLabelColumns) digests[at + firstLabel + place + 1] = all;
    }
    digests[at + content] = all;
    digests[at + rest] = others;
    digests[at + key] = keyPlaces.reduce((sum, place) => mix(sum, hashes[place] as number), 0);
    digests[at + name] = hashes[namePlace] ?? 0;
    this.#firstNumber ??= cells[0];
    this.isNumbered &&= cells.length > 2 && cells[0] === Number(this.#firstNumber) + this.length;
    this.length++;
  }

  of(position: number, aspect: Aspect): number {
    const at = width * position;
    if (typeof aspect === "string") return this.#digests[at + { content, key, rest }[aspect]] as number;
    const leading = this.#digests[at + firstLabel + aspect.columns] as number;
    return aspect.withName ? mix(leading, this.#digests[at + name] as number) : leading;
  }

  /** The position of the one row with this digest; undefined if there is none, or there are several. */
  only(aspect: Aspect, digest: number): number | undefined {
    const position = this.#placesBy(aspect).get(digest);
    return position === undefined || position < 0 ? undefined : position;
  }

  count(aspect: Aspect, digest: number): number {
    const position = this.#placesBy(aspect).get(digest);
    return position === undefined ? 0 : position < 0 ? -position : 1;
  }

  /** The fewest leading columns that tell all different rows apart, with the name if that does so by itself. */
  label(): RowLabel | undefined {
    const isUnique = (aspect: RowLabel): boolean => this.#placesBy(aspect).size === this.#placesBy("content").size;
    const withName = this.#comparison.namePlace >= 0 && isUnique({ columns: 0, withName: true });
    for (let columns = 0; columns <= mostLabelColumns; columns++) {
      if (isUnique({ columns, withName: false })) return { columns, withName };
      this.#places.delete(JSON.stringify({ columns, withName: false }));
    }
    return withName ? { columns: 0, withName } : undefined;
  }

  /** By digest, the position of its only row, or minus the number of its rows. */
  #placesBy(aspect: Aspect): Map<number, number> {
    const id =
      typeof aspect === "string" ? aspect : JSON.stringify({ columns: aspect.columns, withName: aspect.withName });
    let places = this.#places.get(id);
    if (places) return places;
    places = new Map();
    for (let position = 0; position < this.length; position++) {
      const digest = this.of(position, aspect);
      const known = places.get(digest);
      places.set(digest, known === undefined ? position : Math.min(known, -1) - 1);
    }
    this.#places.set(id, places);
    return places;
  }
}

const lowBits = 2 ** 32;

/** 53 bits, equal for the values that `sameValue` takes as the same. */
function hashOf(cell: SqlValue): number {
  const value = storable(cell);
  if (value === null) return 0;
  const text = typeof value === "object" ? Buffer.from(value).toString("latin1") : String(value);
  let [high, low] = [0x2545f491, 0x6c078965];
  for (let at = 0; at < text.length; at++) {
    high = Math.imul(high ^ text.charCodeAt(at), 0x9e3779b1);
    low = Math.imul(low ^ text.charCodeAt(at), 0x85ebca6b);
    high ^= high >>> 15;
    low ^= low >>> 13;
  }
  return joined(high, low);
}

const mix = (sum: number, hash: number): number =>
  joined(Math.imul(sum / lowBits, 0x9e3779b1) ^ (hash / lowBits) ^ sum, Math.imul(sum + 1, 0x85ebca6b) ^ hash);

function joined(high: number, low: number): number {
  const first = Math.imul(high ^ (high >>> 16), 0xc2b2ae35) ^ Math.imul(low ^ (low >>> 13), 0x27d4eb2f);
  const second = Math.imul(low ^ (low >>> 16), 0xc2b2ae35) ^ Math.imul(first ^ (first >>> 13), 0x165667b1);
  return (first >>> 11) * lowBits + (second >>> 0);
}
