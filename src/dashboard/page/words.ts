import { h } from "./dom.js";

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

const ageInWords = (at: number): string => (secondsSince(at) < 2 ? "just now" : `${duration(secondsSince(at))} ago`);
const lagInWords = (at: number): string => (secondsSince(at) < 1 ? "updating" : `${duration(secondsSince(at))} behind`);

export const lag = (since: number): HTMLElement =>
  h(
    "time",
    { class: "toned small waiting lag", "data-at": String(since), title: `Since ${dateAndTime(since)}` },
    lagInWords(since),
  );

export const age = (at: number): HTMLElement =>
  h("time", { "data-at": String(at), title: dateAndTime(at) }, ageInWords(at));

export function updateAges(): void {
  for (const element of document.querySelectorAll<HTMLElement>("time[data-at]")) {
    const text = (element.classList.contains("lag") ? lagInWords : ageInWords)(Number(element.dataset.at));
    if (element.textContent !== text) element.textContent = text;
  }
}
