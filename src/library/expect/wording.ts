import type { ResultColumn } from "../../db/database.js";
import type { ColumnShape } from "../../processor/declaration.js";
import type { Violation } from "../../processor/violation.js";
import { headingOf } from "../passed-on.js";
import type { Setback } from "./log-ends.js";
import { cellInWords, type Fault, type Faults, type Findings, type Rule } from "./tally.js";

/** A computed value has more digits than anyone wants to read, but rounding must not bring it within its limit. */
function rounded(value: number, limit: number): number {
  // Seven digits would round a large value, such as a time in seconds, before its point.
  const short = Math.abs(value) >= 1e6 ? Number(value.toFixed(2)) : Number(value.toPrecision(7));
  return Math.sign(short - limit) === Math.sign(value - limit) ? short : value;
}

function sentenceFor(fault: Fault, { count, value, at }: Faults, { column, min, max, x }: Rule, unit: string): string {
  const many = count.toLocaleString("en");
  if (fault === "row") {
    const rows = count === 1 ? "An unexpected row" : `${many} unexpected rows`;
    return value === "" ? `${rows}.` : `${rows}${count === 1 ? ":" : ", such as"} ${value}.`;
  }
  const place = at === null ? "" : ` at ${x} = ${cellInWords(at)}`;
  if (fault === "text")
    return `${column} is ${value}${place}, which is no number${count === 1 ? "" : ` (${many} such values)`}.`;
  const [side, limit, extreme] =
    fault === "low" ? ["below the minimum", min, "lowest"] : ["above the maximum", max, "highest"];
  const among = count === 1 ? "" : ` (the ${extreme} of ${many} such values)`;
  return `${column} is ${cellInWords(rounded(value as number, limit as number))}${unit}${place}, ${side} of ${cellInWords(limit)}${unit}${among}.`;
}

/** It lacks the step's own `message`, which says what a value out of limits means. */
export function setbackInWords({ file, type, newest, largest, largestFile }: Setback, { x, column }: Rule): Violation {
  const elsewhere = largestFile === file ? "" : ` in ${largestFile}`;
  const cause = `${x} went from ${cellInWords(largest)}${elsewhere} back to ${cellInWords(newest)} in the newest row.`;
  const effect = `\`last\` counts back from the largest ${x}, so new values of ${column} are not checked.`;
  const remedy =
    type === "time"
      ? "If the clock was set back, as when summer time ends, watch the values yourself until it has caught up; a logger set to UTC avoids this. If a time is wrong, correct its line."
      : 'Use an `x` that only grows: `timestamp = ["date", "time"]` in [TableReader] joins a date and a time of day.';
  const perFile = elsewhere && ' If each file has its own count or clock, set `for_each = "input_file"`.';
  return { file, key: `${x} runs backwards`, message: `${cause} ${effect} ${remedy}${perFile}` };
}

export function violationsInWords(
  found: Findings,
  rule: Rule & { readonly message: string | undefined },
  columns: readonly ResultColumn[],
  stored: readonly (ColumnShape & { readonly table: string })[],
): Violation[] {
  const checked = columns.find(({ name }) => name === rule.column);
  const unit = checked && headingOf(checked, stored).unit;
  const own = rule.message?.trim().replace(/(?<![.!?:])$/, ".");
  return [...found.values()].map(({ file, key, faults }) => {
    const sentences = (["row", "high", "low", "text"] as const).map(
      (fault) => faults[fault] && sentenceFor(fault, faults[fault], rule, unit ? ` ${unit}` : ""),
    );
    return { file, key: key || undefined, message: [own, ...sentences].filter(Boolean).join(" ") };
  });
}
