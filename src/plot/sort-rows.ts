// Sorts row numbers by columns of numbers. Spreading rows over buckets is about ten times as quick as comparing them.

type Keys = readonly Float64Array[];

const mostBuckets = 4096;
const fewRows = 16;
/** Values that crowd into one bucket this often in a row are compared instead. */
const mostSpreads = 6;

/** By each key in turn. Missing values come last. */
export function compareRows(keys: Keys, a: number, b: number, firstKey = 0): number {
  for (let key = firstKey; key < keys.length; key++) {
    const left = (keys[key] as Float64Array)[a] as number;
    const right = (keys[key] as Float64Array)[b] as number;
    if (left < right) return -1;
    if (left > right) return 1;
    if (Number.isNaN(left) !== Number.isNaN(right)) return Number.isNaN(left) ? 1 : -1;
  }
  return 0;
}

/** A log's rows are mostly in order already. */
export function isSorted(length: number, keys: Keys): boolean {
  for (let row = 1; row < length; row++) if (compareRows(keys, row - 1, row) > 0) return false;
  return true;
}

/** In place, in the order of `compareRows`. Equal rows keep their order. */
export function sortRows(rows: Uint32Array, keys: Keys): Uint32Array {
  const [spare, buckets] = [new Uint32Array(rows.length), new Uint16Array(rows.length)];
  const gathered = new Float64Array(rows.length);

  function sort(start: number, end: number, key: number, spreads: number): void {
    const values = keys[key];
    if (!values) return;
    if (end - start <= fewRows) {
      insertionSort(rows, start, end, keys, key);
      return;
    }
    let [low, high, missing] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0];
    for (let at = start; at < end; at++) {
      const value = values[rows[at] as number] as number;
      gathered[at] = value;
      if (value < low) low = value;
      if (value > high) high = value;
      if (Number.isNaN(value)) missing++;
    }
    if (missing === end - start || (missing === 0 && low === high)) {
      sort(start, end, key + 1, 0);
      return;
    }
    const count = Math.min(mostBuckets, end - start);
    const scale = low === high ? 1 : (count - 1) / (high - low);
    if (spreads === mostSpreads || !(scale > 0 && Number.isFinite(scale + low))) {
      rows.subarray(start, end).sort((a, b) => compareRows(keys, a, b, key));
      return;
    }

    // One more bucket holds the missing values.
    const places = new Uint32Array(count + 1);
    for (let at = start; at < end; at++) {
      const value = gathered[at] as number;
      const bucket = Number.isNaN(value) ? count : Math.floor((value - low) * scale);
      buckets[at] = bucket;
      (places[bucket] as number)++;
    }
    for (let bucket = 0, next = start; bucket <= count; bucket++) {
      const size = places[bucket] as number;
      places[bucket] = next;
      next += size;
    }
    for (let at = start; at < end; at++) spare[(places[buckets[at] as number] as number)++] = rows[at] as number;
    rows.set(spare.subarray(start, end), start);
    for (let bucket = 0, from = start; bucket <= count; from = places[bucket++] as number)
      if ((places[bucket] as number) - from > 1) sort(from, places[bucket] as number, key, spreads + 1);
  }

  sort(0, rows.length, 0, 0);
  return rows;
}

function insertionSort(rows: Uint32Array, start: number, end: number, keys: Keys, firstKey: number): void {
  for (let next = start + 1; next < end; next++) {
    const row = rows[next] as number;
    let at = next;
    for (; at > start && compareRows(keys, rows[at - 1] as number, row, firstKey) > 0; at--)
      rows[at] = rows[at - 1] as number;
    rows[at] = row;
  }
}
