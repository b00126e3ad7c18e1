import type { Violation } from "../../processor/violation.js";

/** More of one item are counted, and not listed. */
const mostViolations = 1000;
const longestMessage = 2000;

/** What people see as a violation's item, given the label of the item that reported it. */
export const subjectOf = ({ file, key }: Violation, label: string): string =>
  [file ?? label, key].filter(Boolean).join(", ");

/** An item's violations as they are stored: one for each subject, in their order, and not too many. */
export function storedViolations(reported: readonly Violation[]): Violation[] {
  const bySubject = new Map<string, Violation>();
  for (const { file, key, message } of reported) {
    const subject = subjectOf({ file, key, message }, "");
    const before = bySubject.get(subject);
    const joined = before ? `${before.message} ${message}` : message;
    bySubject.set(subject, { file, key, message: joined.slice(0, longestMessage) });
  }
  const all = [...bySubject].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, violation]) => violation);
  const more = all.length - mostViolations;
  if (more <= 1) return all;
  const rest = { key: "others", message: `${more.toLocaleString("en")} more violations are not listed.` };
  return [...all.slice(0, mostViolations), rest];
}
