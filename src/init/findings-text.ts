// The findings for people, and as JSON.

import { settingsOf } from "../formats/table/refusal.js";
import { counted } from "../formats/table/table-body.js";
import type { Findings, Kind } from "./findings.js";
import { firstOf } from "./lists.js";
import type { NameValue } from "./names/infer.js";

const mostReasons = 10;
const mostDoubts = 16;

/** The control characters in a file or its name must reach neither the terminal nor a comment. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, "?");

export function findingsText({ folder, fileCount, sampledCount, kinds, leftOut }: Findings): string {
  const dataCount = kinds.reduce((sum, { paths }) => sum + paths.length, 0);
  const found =
    kinds.length > 1 ? `${counted(dataCount, "data file")} of ${kinds.length} kinds` : counted(dataCount, "data file");
  const sample = sampledCount < dataCount ? `, judged by a sample of ${sampledCount}` : "";
  const among = dataCount < fileCount ? ` among ${counted(fileCount, "file")}` : "";
  const parts = [[`${folder} holds ${dataCount > 0 ? found : "no data file"}${among}${sample}.`]];
  parts.push(...kinds.map((kind) => kindLines(kind, kinds.length === 1)));
  if (leftOut.length > 0) {
    const lines = leftOut.slice(0, mostReasons).map(({ reason, paths }) => `  ${firstOf(paths, 3)}: ${reason}.`);
    const more = leftOut.slice(mostReasons).reduce((sum, { paths }) => sum + paths.length, 0);
    if (more > 0) lines.push(`  and ${more.toLocaleString("en")} more, which \`mafw peek --json\` lists.`);
    parts.push(["Left out", ...lines]);
  }
  const shown = Math.ceil(mostDoubts / kinds.length);
  const doubts = kinds.flatMap(({ name, doubts, choices }) => {
    // Guesses on how to read the files come first, and are never cut.
    const count = Math.max(shown, choices.length);
    const more =
      doubts.length > count + 1
        ? [`and ${doubts.length - count} more, which \`mafw peek --json\` lists.`]
        : doubts.slice(count);
    return [...doubts.slice(0, count), ...more].map((doubt) => `  ${kinds.length > 1 ? `(${name}) ` : ""}${doubt}`);
  });
  if (doubts.length > 0) parts.push(["To check", ...doubts]);
  return parts.map((lines) => lines.map(printable).join("\n")).join("\n\n");
}

function kindLines(kind: Kind, isAlone: boolean): string[] {
  const { name, paths, pattern, format, columns, values, options } = kind;
  const titles = columns.map(({ name, unit }) => (unit ? `${name} [${unit}]` : name));
  const fitting = titles.slice(0, 40).filter((_, at) => titles.slice(0, at).join(", ").length < 80).length;
  const rows: [string, readonly string[]][] = [
    ["Columns", [firstOf(titles, fitting)]],
    ["In names", values.map(valueText)],
    ["Options", settingsOf(options)],
    ["Plot", [plotText(kind)]],
  ];
  return [
    `${isAlone ? "" : `${name}: `}${counted(paths.length, `${format} file`)} (${firstOf(pattern, 2)}), such as ${paths[0]}`,
    ...rows.flatMap(([title, lines]) => lines.map((line, at) => `  ${(at === 0 ? title : "").padEnd(10)}${line}`)),
  ];
}

function valueText({ name, unit, distinct, examples }: NameValue): string {
  const more = distinct > examples.length ? `, ... (${counted(distinct, "value")})` : "";
  return `${name}${unit ? ` [${unit}]` : ""}: ${examples.join(", ")}${more}`;
}

function plotText({ axes }: Kind): string {
  switch (axes.form) {
    case "text":
      return axes.x === undefined ? "the number of rows of each file" : `the number of rows for each ${axes.x}`;
    case "single row":
      return `${axes.y.name}, a point for each file`;
    case "plate":
      return `${axes.y.name} in each well`;
    default:
      return `${axes.y.name} against ${axes.x}${axes.form === "curve" && axes.series ? `, for each ${axes.series}` : ""}`;
  }
}

export function findingsJson({ kinds, ...findings }: Findings): object {
  return {
    ...findings,
    kinds: kinds.map(({ name, paths, format, pattern, ignore, options, columns, values, axes, doubts }) => ({
      name,
      fileCount: paths.length,
      example: paths[0],
      format,
      pattern,
      ignore,
      options,
      columns: columns.map(({ name, type, label, unit }) => ({ name, type, label, unit })),
      values,
      x: "x" in axes ? axes.x : undefined,
      y: "y" in axes ? axes.y.name : undefined,
      doubts,
    })),
  };
}
