import type { SqlValue } from "./table.js";

/**
 * A value as every database can hold it. MySQL has no NaN or infinity, so they become null; PostgreSQL has no NUL in
 * text, so it becomes U+FFFD. Connections apply this to all that they send.
 */
export function storable(value: SqlValue | undefined): SqlValue {
  if (typeof value === "number") return storableNumber(value);
  if (typeof value === "string") return value.includes("\0") ? value.replaceAll("\0", "\uFFFD") : value;
  return value ?? null;
}

/** Adding zero turns -0, which only some databases keep, into 0. */
export const storableNumber = (value: number): number | null => (Number.isFinite(value) ? value + 0 : null);

/** A number where that is exact. */
export const narrowInteger = (value: bigint): number | bigint =>
  value >= Number.MIN_SAFE_INTEGER && value <= Number.MAX_SAFE_INTEGER ? Number(value) : value;
