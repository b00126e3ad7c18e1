let clockOffset = 0;

export function setServerTime(now: number): void {
  clockOffset = now - Date.now();
}

export const count = (value: number): string => value.toLocaleString("en");
export const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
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
