import { memoize } from "../util/memoize.js";

/** PostgreSQL cuts longer names short without a word. */
const maxNameBytes = 63;

/**
 * A header as a column's name: lower case, with `_` for each run of characters other than letters and digits.
 * @example plainName("Step Time (s)") // "step_time_s"
 */
export const plainName = memoize((header): string =>
  header
    .toLowerCase()
    .normalize("NFC")
    .replace(/[^\p{L}\p{M}\p{N}]+/gu, "_")
    .replace(/^_|_$/g, ""),
);

/**
 * Distinct column names of at most 63 bytes. A header without letters or digits gives `c` and its position; a name
 * that is taken gains `_2`, `_3`, ...
 * @example columnNames(["ID", "T", "t", ""], ["id"]) // ["id_2", "t", "t_2", "c4"]
 */
export function columnNames(headers: readonly string[], taken: Iterable<string> = []): string[] {
  const used = new Set<string>();
  for (const name of taken) used.add(name.toLowerCase());
  const lastCopy = new Map<string, number>();
  return headers.map((header, index) => {
    const stem = fitted(plainName(header), maxNameBytes) || `c${index + 1}`;
    let name = stem;
    let copy = lastCopy.get(stem) ?? 1;
    while (used.has(name)) {
      const suffix = `_${++copy}`;
      name = fitted(stem, maxNameBytes - suffix.length) + suffix;
    }
    lastCopy.set(stem, copy);
    used.add(name);
    return name;
  });
}

function fitted(name: string, maxBytes: number): string {
  if (3 * name.length <= maxBytes || Buffer.byteLength(name) <= maxBytes) return name;
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(maxBytes));
  return name.slice(0, read).replace(/_$/, "");
}
