/** A time without a zone counts as UTC, as in filters and plots. JavaScript would take the machine's zone. */
export const dateOf = (time: Date | string): Date =>
  new Date(typeof time === "string" && /^\S{10}[T ][\d:.]+$/i.test(time) ? `${time}Z` : time);

/**
 * The texts that a time such as `2025-03-14T10:15:00.000Z` may be stored as: a model writes it so, `TableReader` leaves
 * out a zone that the file lacks, and Python writes a space and microseconds. Comparing with each keeps an index usable.
 * Undefined for any other value.
 */
export function spellingsOf(time: unknown): string[] | undefined {
  const [, day, clock, fraction] = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(\.\d{3})Z$/.exec(String(time)) ?? [];
  if (!day) return undefined;
  const isWhole = fraction === ".000";
  return [
    `${day}T${clock}${fraction}Z`,
    `${day}T${clock}${isWhole ? "" : fraction}`,
    `${day} ${clock}${isWhole ? "" : `${fraction}000`}`,
    ...(isWhole && clock === "00:00:00" ? [day] : []),
  ];
}
