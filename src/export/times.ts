/** A stored time, taken apart. */
export interface Time {
  /** Since 1970: in UTC if it has a zone, and otherwise as written. */
  readonly seconds: number;
  readonly nanoseconds: number;
  readonly hasClock: boolean;
  readonly hasZone: boolean;
}

export const secondsPerDay = 86_400;
const iso = /^(\d{4}-\d\d-(\d\d))(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:\.(\d{1,9}))?)?(Z|[+-]\d\d:\d\d)?)?$/;

/** Undefined unless the text is an ISO 8601 date or time. */
export function splitTime(text: string): Time | undefined {
  const match = iso.exec(text);
  if (!match) return undefined;
  const [, date, day, clock, second = ":00", fraction = "", zone] = match;
  const milliseconds = Date.parse(`${date}T${clock ?? "00:00"}${second}${zone ?? "Z"}`);
  // `Date` takes 30 February for a day in March.
  if (Number.isNaN(milliseconds) || (Number(day) > 28 && new Date(date as string).getUTCDate() !== Number(day)))
    return undefined;
  return {
    seconds: milliseconds / 1000,
    nanoseconds: Number(fraction.padEnd(9, "0")),
    hasClock: clock !== undefined,
    hasZone: zone !== undefined,
  };
}
