import type { Finding } from "../engine/report.js";
import type { UnmaintainedSummary } from "../engine/unmaintained.js";

/** File names and messages may hold control characters, which a terminal would obey. */
export const printable = (text: string): string =>
  text.replace(/[^\P{Cc}\n\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);

export function print(lines: readonly string[]): void {
  if (lines.length > 0) process.stdout.write(`${printable(lines.join("\n"))}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, (_, field) => (typeof field === "bigint" ? String(field) : field))}\n`);
}

/** Lines of two columns. */
export function aligned(rows: readonly (readonly [string, string])[]): string[] {
  const width = Math.max(0, ...rows.map(([first]) => first.length));
  return rows.map(([first, second]) => `${first.padEnd(width)}  ${second}`);
}

/** Such as "3 processed, 1 failed". Zeros are left out. */
export const countsInWords = (counts: object): string =>
  Object.entries(counts)
    .filter(([, count]) => typeof count === "number" && count > 0)
    .map(([word, count]) => `${(count as number).toLocaleString("en")} ${word}`)
    .join(", ");

export function atMost(most: number, lines: readonly string[], rest = "--json lists them all"): string[] {
  return lines.length <= most ? [...lines] : [...lines.slice(0, most), `... and ${lines.length - most} more; ${rest}`];
}

export const unmaintainedInWords = ({ processor, items, cause }: UnmaintainedSummary): string =>
  `${processor}, the results of ${items} ${items === 1 ? "item" : "items"}${cause === "filter" ? " outside its filter" : ""}`;

/** A few of each kind, the worst first. */
export function findingLines(findings: readonly Finding[]): string[] {
  return (["failed", "offline", "held", "skipped"] as const).flatMap((wanted) => {
    const lines = findings
      .filter(({ state }) => state === wanted)
      .map(
        ({ processor, item, state, message }) =>
          `${state}: ${processor}${item && !message.startsWith(`${item}:`) ? `, ${item}` : ""}: ${message}`,
      );
    return atMost(wanted === "held" ? 3 : 10, lines);
  });
}
