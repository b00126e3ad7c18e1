import { basename } from "node:path";
import type { Project } from "../engine/model/project.js";
import type { ServiceStatus } from "../service/status.js";
import { secretsOf } from "../steering/secrets.js";
import { titleOf } from "../steering/title.js";
import { type FindingGroup, findingSection, findingsOf } from "./findings.js";
import { counted, Html, html, manyLines, type Part } from "./html.js";
import { inputSections } from "./inputs.js";
import { outputSections } from "./outputs.js";
import { style } from "./style.js";
import { tableSections } from "./tables.js";

export interface ReportOptions {
  /** The most plots of one step, if not the usual number. */
  readonly plots?: number | undefined;
  /** The most rows of a table that is shown. */
  readonly rows: number;
  readonly version: string;
}

/** How every report starts, by which one is known before it is replaced. */
export const reportStart = "<!doctype html>\n<!-- mafw report -->";

/** Nothing is fetched and no script runs, whatever the data holds. */
const policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

const mostStepsNamed = 6;

/** Names the steps that have work waiting, and says what to do about it. */
function adviceOn({ processors, watch }: ServiceStatus): string | undefined {
  const names = Object.keys(processors).filter((name) => processors[name]?.waiting);
  if (names.length === 0) return undefined;
  const more = names.splice(mostStepsNamed).length;
  const list = new Intl.ListFormat("en-GB").format(more > 0 ? [...names, counted(more, "more step")] : names);
  const remedy = watch
    ? "mafw watch has not caught up: write the report again when it has, or give it longer with --wait."
    : "Run mafw sync, and write the report again.";
  return `${list} ${names.length === 1 ? "is" : "are"} not current. ${remedy}`;
}

function verdictOf(
  project: Project,
  status: ServiceStatus,
  groups: readonly FindingGroup[],
  files: number,
): { tone: string; text: string } {
  const troubles = groups.filter(({ tone }) => tone !== "plain");
  if (project.listed.every(({ id }) => id === 0))
    return { tone: "warn", text: "There are no results yet: mafw sync has not run." };
  if (files === 0 && troubles.length === 0 && project.listed.some(({ declaration }) => declaration.source))
    return { tone: "warn", text: "There are no input files yet." };
  if (status.current && troubles.length === 0) return { tone: "good", text: "All results are current." };
  const advice = adviceOn(status);
  const counts = troubles
    .filter(({ id }) => !(advice && id === "not-current"))
    .map(({ title, findings }) => `${findings.length.toLocaleString("en")} ${title.toLowerCase()}`);
  const sentences = [counts.length > 0 && `${counts.join(", ")}.`, advice].filter(Boolean);
  return {
    tone: troubles[0]?.tone ?? "warn",
    text: `Needs attention: ${sentences.join(" ") || "some results are not current, and mafw status tells why."}`,
  };
}

type Section = readonly [id: string, title: string, parts: readonly Part[]];

/** A line for the findings, and one for each section. */
function contentsOf(groups: readonly FindingGroup[], sections: readonly Section[]): Html {
  const link = (id: string, text: string): Html => html`<a href="#${id}">${text}</a> `;
  const findings = groups.map(({ id, title, findings }) =>
    link(id, `${title} (${findings.length.toLocaleString("en")})`),
  );
  const lines = sections.map(
    ([id, title, parts]) =>
      html`<li><b>${link(id, title)}</b>${parts.map(({ title }, at) => title && link(`${id}-${at + 1}`, title))}</li>`,
  );
  return html`<nav aria-label="Contents"><ul>${groups.length > 0 && html`<li><b>${findings}</b></li>`}${lines}</ul></nav>`;
}

const sectionOf = ([id, title, parts]: Section): Html =>
  html`<section id="${id}"><h2>${title}</h2>\n${parts.map(({ title, content }, at) => (title ? html`<div id="${id}-${at + 1}">${content}</div>` : content))}</section>\n`;

/** The whole report as one page, and its verdict in a sentence. */
export async function reportOf(
  project: Project,
  status: ServiceStatus,
  options: ReportOptions,
): Promise<{ page: string; verdict: string }> {
  const { plan } = project;
  const secrets = secretsOf(plan);
  const flagOf = (name: string): Html | undefined => {
    const step = status.processors[name];
    const flag = step?.waiting ? "not current" : (step?.covers || step?.failed || step?.blocked) && "incomplete";
    return flag ? html`<b class="flag warn">${flag}</b>` : undefined;
  };
  const groups = await findingsOf(project, status);
  const inputs = await inputSections(project);
  const { tone, text } = verdictOf(project, status, groups, inputs.files);
  const file = basename(plan.request.file);
  const checksums = html`<p class="muted">Each file has the XXH64 checksum of the content that was read.</p>`;
  const { summary, perFile } = await outputSections(project, options.plots, flagOf);
  const sections: Section[] = [
    ["plots", "Summary plots and files", summary],
    ["tables", "Tables", await tableSections(project, options.rows, flagOf)],
    ["each", "Plots and files of each run", perFile],
    ["steering", "Steering file", [{ content: manyLines([secrets.steeringText().trim()]) }]],
    [
      "inputs",
      "Inputs",
      inputs.sections.length > 0 ? [{ content: [inputs.files > 0 && checksums, inputs.sections] }] : [],
    ],
  ];
  const filled = sections.filter(([, , parts]) => parts.length > 0);
  const title = secrets.hideInText(titleOf(plan));
  const { analysis_description: description } = plan.sections;
  const time = new Date(project.clock.now()).toISOString().slice(0, 16).replace("T", " ");
  const page = html`${new Html(reportStart)}
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${new Html(style)}</style>
</head>
<body>
<header>
<h1>${title}</h1>
${description && html`<p class="message">${secrets.hideInText(description)}</p>`}
<p class="muted">${file}, ${counted(inputs.files, "input file")}. Written on <time>${time} UTC</time> by mafw ${options.version}.</p>
<p class="verdict ${tone}"><b class="${tone}">${text}</b></p>
${contentsOf(groups, filled)}
</header>
<main>
${groups.map(findingSection)}
${filled.map(sectionOf)}
</main>
</body>
</html>
`;
  return { page: page.text, verdict: text };
}
