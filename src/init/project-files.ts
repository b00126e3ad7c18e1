// The text of a first project's files.

import { asToml } from "../formats/table/refusal.js";
import { counted } from "../formats/table/table-body.js";
import type { Findings } from "./findings.js";
import { findingsText, printable } from "./findings-text.js";
import { namesToml } from "./names/infer.js";
import { namesFileOf, type Step, stepsOf } from "./steps.js";

export interface ProjectLabels {
  readonly name: string;
  readonly description: string | undefined;
  /** As `input_folder` gives it. */
  readonly inputFolder: string;
}

const lineWidth = 116;

/** By file name. */
export function projectFilesFor(findings: Findings, labels: ProjectLabels): Record<string, string> {
  const isAlone = findings.kinds.length === 1;
  const parsers = findings.kinds.flatMap((kind) =>
    kind.values.length > 0 ? [[namesFileOf(kind, isAlone), namesToml(kind.values)]] : [],
  );
  return {
    "lab.toml": steeringText(findings, labels),
    ...Object.fromEntries(parsers),
    "README.md": readme(findings, labels),
  };
}

function steeringText({ kinds }: Findings, { name, description, inputFolder }: ProjectLabels): string {
  const steps = kinds.map((kind) => stepsOf(kind, kinds.length === 1, inputFolder));
  const names = steps.flat().map((step) => `  ${asToml(step.name)},`);
  const head = [
    "#:schema ./steering.schema.json",
    "# `mafw watch lab.toml` keeps the database and the plots current, also while you edit this file.",
    ...linesOf({ analysis_name: name, analysis_description: description }),
    "processors_to_run = [",
    ...names,
    "]",
  ];
  const body = kinds.flatMap((kind, at) => [
    ...(kinds.length > 1
      ? [comment(`---- ${kind.name}: ${counted(kind.paths.length, "file")} like ${kind.paths[0]} ----`)]
      : []),
    ...(steps[at] ?? []).map(stepText),
  ]);
  const dashboard = stepText({
    name: "Dashboard",
    comments: [
      "`mafw watch` serves a page to this computer only. With `marks`, whoever opens it can exclude a bad run.",
    ],
    keys: { marks: true },
  });
  return `${[head.join("\n"), ...body, dashboard].join("\n\n")}\n`;
}

const stepText = ({ name, comments, keys, remarks, offer }: Step): string =>
  [
    ...comments.map(comment),
    `[${name.includes("#") ? asToml(name) : name}]`,
    ...linesOf(keys, remarks),
    ...(offer ? [comment(offer.comment), ...linesOf(offer.keys).map((line) => `# ${line}`)] : []),
  ].join("\n");

const comment = (text: string): string =>
  (printable(text).match(new RegExp(`\\S.{0,${lineWidth}}(?=\\s|$)|\\S+`, "gu")) ?? [])
    .map((line) => `# ${line}`)
    .join("\n");

function linesOf(keys: Readonly<Record<string, unknown>>, remarks: Step["remarks"] = {}): string[] {
  return Object.entries(keys).flatMap(([key, value]) => {
    if (value === undefined) return [];
    // The SQL holds only names, which need no escapes.
    if (key === "sql") return `sql = """\n${value}"""`;
    const line = `${key} = ${asToml(value)}`;
    const isLong = line.length > lineWidth && Array.isArray(value);
    const text = isLong ? `${key} = [\n${value.map((item) => `  ${asToml(item)},\n`).join("")}]` : line;
    // A steering file would take it for the start of a variable.
    return text.replaceAll("${", () => "$${") + (remarks[key] ? ` # ${remarks[key]}` : "");
  });
}

const readme = (findings: Findings, { name, description }: ProjectLabels): string => `# ${printable(name)}
${description ? `\n${description}\n` : ""}
    mafw watch lab.toml    # keeps lab.db and plots/ current as files come, change or go, and serves a page
    mafw sync lab.toml     # catches up once
    mafw status lab.toml   # what is current, and what failed

\`lab.toml\` has the steps, and is yours to edit. \`mafw list lab.toml\` shows all processors.

## What mafw found when it wrote this project

${findingsText(findings).replace(/^(?=.)/gm, "    ")}
`;
