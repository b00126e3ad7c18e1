import type { Visit } from "./contribution.js";
import { namesOf } from "./contribution.js";
import type { Draft, Origin } from "./drafts.js";
import { ensure } from "./multimap.js";
import { shown, unpack } from "./value.js";

const mostLines = 60;

/** Which rule set which property, for `mafw why`. What a rule does for every row of a table is told once. */
export function describeVisits(visits: readonly Visit[]): string[] {
  const told = new Map<string, { line: string; times: number }>();
  const tell = (subject: string, line: () => string): void => {
    ensure(told, subject, () => ({ line: line(), times: 0 })).times++;
  };
  for (const { label, rule, role, fields } of visits.flatMap(({ edits }) => edits)) {
    if (role) tell(`${rule}\0${label}`, () => `${rule} creates ${label}`);
    for (const [name, mode, value, unit] of fields) {
      tell(`${rule}\0${label}\0${name}`, () => {
        const text = `${shown(unpack(value))}${unit ? ` ${unit}` : ""}`;
        return mode === "list" ? `${rule} adds ${text} to ${label}.${name}` : `${rule} sets ${label}.${name} = ${text}`;
      });
    }
  }
  const lines = Array.from(
    told.values(),
    ({ line, times }) => `Rule ${line}${times > 1 ? `, and so on: ${times} times` : ""}`,
  );
  return lines.length > mostLines ? [...lines.slice(0, mostLines), `... and ${lines.length - mostLines} more`] : lines;
}

/** The content of the `--provenance` file: what set each property last, and which rules matched each element. */
export function provenanceOf(
  drafts: readonly Draft[],
  usage: ReadonlyMap<string, readonly string[]>,
  rootName: string,
): object {
  const pathsOf = ({ entry, inside = "", rule }: Origin): object => ({
    structure_elements_path: [rootName, ...namesOf(entry), ...inside.split("/").slice(1)],
    converters_path: rule.split("/"),
  });
  const counters = new Map<string, number>();
  const records = drafts.map(({ label, properties }) => {
    counters.set(label, (counters.get(label) ?? 0) + 1);
    const origins = Array.from(properties.values(), ({ name, origin }) => [name, pathsOf(origin)]);
    return [`${label}_${counters.get(label)}`, Object.fromEntries(origins)];
  });
  return { provenance: Object.fromEntries(records), usage: Object.fromEntries(usage) };
}
