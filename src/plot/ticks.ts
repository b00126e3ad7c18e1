import type { Interval } from "./statistics.js";

/** A minor tick has an empty label. A label may have two lines. */
export interface Tick {
  readonly value: number;
  readonly label: string | readonly string[];
}

export const superscript = (power: number): string =>
  String(power).replace(/./g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)] ?? "⁻");

/** The nearest of 1, 2 and 5 times a power of ten. */
export function roundStep(rough: number): number {
  const power = Math.floor(Math.log10(rough));
  const lead = rough / 10 ** power;
  return Number(`${lead < 1.5 ? 1 : lead < 3.2 ? 2 : lead < 7.1 ? 5 : 10}e${power}`);
}

/** A number to a few significant digits, as it is printed: `−0.25`, `1.2×10⁻⁹`. */
export function formatNumber(value: number, digits: number): string {
  const [lead, exponent] = value.toExponential(digits - 1).split("e");
  const power = Number(exponent);
  const plain = (): string => Number(`${lead}e${power}`).toFixed(Math.max(0, digits - 1 - power));
  const text = power >= -4 && power < 6 ? plain() : `${lead}×10${superscript(power)}`;
  return text.replace("-", "−");
}

function multiples([low, high]: Interval, step: number, origin = 0): number[] {
  const first = Math.ceil((low - origin) / step - 1e-9);
  const length = Math.floor((high - origin) / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, at) => Math.min(high, Math.max(low, origin + (first + at) * step)));
}

export function linearTicks(range: Interval, count: number, whole = false): Tick[] {
  const step = Math.max(roundStep((range[1] - range[0]) / count), whole ? 1 : 0);
  const values = multiples(range, step);
  const powerOf = (value: number): number => Math.floor(Math.log10(value) + 1e-9);
  const [largest, finest] = [powerOf(Math.max(step, ...values.map(Math.abs))), powerOf(step)];
  // One power of ten for the whole axis, where that is shorter than the zeros that it saves.
  const power = largest < -3 || (largest >= 6 && finest >= 4) ? largest : 0;
  return values.map((value) => {
    const digits = (value / 10 ** power).toFixed(Math.min(20, Math.max(0, power - finest)));
    if (Number(digits) === 0) return { value, label: power ? "0" : digits.replace("-", "") };
    return { value, label: digits.replace("-", "−") + (power ? `×10${superscript(power)}` : "") };
  });
}

export function logTicks(range: Interval, count: number): Tick[] {
  const [low, high] = range.map(Math.log10) as [number, number];
  if (high - low < 0.9) return linearTicks(range, count - 1);
  const stride = Math.ceil((high - low) / (count + 2));
  const plain = low > -4 && high < 5;
  const ticks: Tick[] = [];
  for (let power = Math.floor(low); power <= high + 1e-9; power++) {
    for (let lead = 1; lead <= (stride > 1 ? 1 : 9); lead++) {
      const value = Number(`${lead}e${power}`);
      if (value < range[0] || value > range[1]) continue;
      const named = lead === 1 ? power % stride === 0 : high - low < 2 && (lead === 2 || lead === 5);
      const label = plain ? String(value) : `${lead === 1 ? "" : `${lead}×`}10${superscript(power)}`;
      if (named || stride < 4) ticks.push({ value, label: named ? label : "" });
    }
  }
  return ticks;
}

const [second, minute, hour, day] = [1000, 60_000, 3_600_000, 86_400_000];
const month = 30.44 * day;
const clockSteps = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * second, count * minute]),
  ...[1, 2, 3, 6, 12].map((count) => count * hour),
  ...[1, 2, 4, 7, 14].map((count) => count * day),
].sort((a, b) => a - b);

/** A span in milliseconds that is round on a clock or calendar. */
export function roundDuration(rough: number): number {
  if (rough < second) return Math.max(1, roundStep(rough));
  return clockSteps.find((step) => step >= 0.8 * rough) ?? roundStep(rough / day) * day;
}

/** In UTC. A time of day has the date below it wherever that changes. */
export function timeTicks(range: Interval, count: number): Tick[] {
  const rough = (range[1] - range[0]) / count;
  const iso = (value: number): string => new Date(value).toISOString();
  if (rough > 17 * day) {
    const months =
      [1, 2, 3, 6].find((step) => step * month >= 0.8 * rough) ?? 12 * Math.max(1, roundStep(rough / 12 / month));
    return multiples([range[0] / month - 2, range[1] / month + 2], months)
      .map((index) => Date.UTC(1970, Math.round(index)))
      .filter((value) => value >= range[0] && value <= range[1])
      .map((value) => ({ value, label: iso(value).slice(0, months < 12 ? 7 : 4) }));
  }
  const step = roundDuration(rough);
  if (step >= day) {
    const firstMonday = 4 * day;
    return multiples(range, step, firstMonday).map((value) => ({ value, label: iso(value).slice(0, 10) }));
  }
  return multiples(range, step).map((value, at) => {
    const [date, clock] = [iso(value).slice(0, 10), iso(value).slice(11, step < second ? 23 : step < minute ? 19 : 16)];
    return { value, label: at === 0 || !iso(value - step).startsWith(date) ? [clock, date] : clock };
  });
}
