const isoPattern = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d+)?(Z|[+-]\d\d:\d\d)?)?$/;

/** Milliseconds since 1970 of an ISO 8601 date or time, or NaN. Without a zone it is read as UTC, and so shown as written. */
export function parseTime(text: string): number {
  const match = isoPattern.exec(text);
  if (!match) return Number.NaN;
  const [, day, clock = "00:00", seconds = ":00", fraction = "0", zone = "Z"] = match;
  return Date.parse(`${day}T${clock}${seconds}${zone}`) + Number(fraction) * 1000;
}

/** The shortest ISO 8601 form in UTC, with a space for the `T`. */
export function formatTime(milliseconds: number): string {
  return new Date(milliseconds)
    .toISOString()
    .replace(/(T00:00:00)?\.000Z$|Z$/, "")
    .replace("T", " ");
}
