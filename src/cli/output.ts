import type { ListedMark } from "../engine/files/list-marks.js";
import { castsDoubt, causeOf, mostAlike, type ReportedProblem, type Warning } from "../engine/model/report.js";
import type { UnmaintainedSummary } from "../engine/prune/unmaintained.js";
import { toJson } from "../util/json.js";

/** File names and messages may hold control characters, which a terminal would obey. */
export const printable = (text: string): string =>
  text.replace(/[^\P{Cc}\n\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);

export function print(lines: readonly string[]): void {
  if (lines.length > 0) process.stdout.write(`${printable(lines.join("\n"))}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${toJson(value)}\n`);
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

/** A few causes of each kind, the worst first. */
export function findingLines(findings: readonly ReportedProblem[]): string[] {
  return (["failed", "offline", "held", "violated", "skipped"] as const).flatMap((wanted) => {
    const byCause = new Map<string, ReportedProblem[]>();
    for (const finding of findings.filter(({ state }) => state === wanted)) {
      const cause = causeOf(finding.processor, finding.item, finding.message);
      if (!byCause.get(cause)?.push(finding)) byCause.set(cause, [finding]);
    }
    const lines = [...byCause.values()].flatMap((alike) => {
      const told = alike.slice(0, alike.length > mostAlike ? 1 : mostAlike).map(findingLine);
      const others = `  The same for ${(alike.length - 1).toLocaleString("en")} more; --json lists them.`;
      return alike.length > mostAlike ? `${told[0]}\n${others}` : told;
    });
    return atMost(10, lines);
  });
}

const findingLine = ({ processor, item, state, message }: ReportedProblem): string =>
  `${state}: ${processor}${item && !message.startsWith(`${item}:`) ? `, ${item}` : ""}: ${message}`;

export const markLines = (marks: readonly ListedMark[], withUnused = false): string[] =>
  marks.map(({ file, exclude, note, unused }) => {
    const state = exclude ? "excluded" : note ? "note" : "included";
    return `${state}: ${file}${note ? `: ${note.replaceAll("\n", "\n  ")}` : ""}${withUnused && unused ? `\n  ${unused}` : ""}`;
  });

export const warningLines = (warnings: readonly Warning[] = []): string[] =>
  atMost(
    10,
    warnings.map(({ message }) => `warning: ${message}`),
  );

/** The last line of a run that nothing is wrong with. */
export function allIsCurrent(findings: readonly ReportedProblem[], warnings: readonly Warning[] = []): string {
  const doubted = new Set(warnings.filter(castsDoubt).map(({ processor }) => processor));
  if (doubted.size > 0)
    return `No work is waiting, but mafw cannot vouch for the results of ${[...doubted].join(", ")}.`;
  const skipped = findings.filter(({ state }) => state === "skipped").length;
  return `All is current${skipped > 0 ? `, apart from the ${skipped.toLocaleString("en")} skipped` : ""}.`;
}
