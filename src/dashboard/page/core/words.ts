let clockOffset = 0;

export function setServerTime(now: number): void {
  clockOffset = now - Date.now();
}

export const count = (value: number): string => value.toLocaleString("en");
export const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
/** Seven digits are what most instruments give. Whole numbers, such as times and ids, keep all of theirs. */
export const rounded = (value: number): string =>
  String(Math.abs(value) >= 1e6 && Math.abs(value) < 1e15 ? Number(value.toFixed(3)) : Number(value.toPrecision(7)));

/** As in a steering file, where a long query has its own lines. */
export const assignment = ([name, value]: readonly [string, unknown]): string =>
  `${name} = ${typeof value === "string" && value.includes("\n") ? `"""\n${value}"""` : JSON.stringify(value)}`;

export function fileSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return power === 0 ? counted(bytes, "byte") : `${(bytes / 1000 ** power).toFixed(1)} ${" kMGT"[power]}B`;
}

export const dateAndTime = (at: number | string): string => new Date(at).toLocaleString("sv");

/** The date is left out for today. */
export function shortTime(at: number): string {
  const [day, time = ""] = dateAndTime(at).split(" ");
  return dateAndTime(Date.now()).startsWith(`${day} `) ? time : `${day?.slice(5)} ${time.slice(0, 5)}`;
}

const secondsSince = (at: number): number => Math.floor((Date.now() + clockOffset - at) / 1000);

function duration(seconds: number): string {
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} days`;
}

export const ageInWords = (at: number): string =>
  secondsSince(at) < 2 ? "just now" : `${duration(secondsSince(at))} ago`;
export const lagInWords = (at: number): string =>
  secondsSince(at) < 1 ? "updating" : `${duration(secondsSince(at))} behind`;
