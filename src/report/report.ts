import { basename } from "node:path";
import type { Status } from "../engine/inspect/status.js";
import type { Project } from "../engine/model/project.js";
import { secretsOf } from "../steering/secrets.js";
import { titleOf } from "../steering/title.js";
import { type FindingGroup, findingSection, findingsOf } from "./findings.js";
import { type Content, counted, Html, html, manyLines } from "./html.js";
import { inputSections } from "./inputs.js";
import { outputSections } from "./outputs.js";
import { style } from "./style.js";
import { tableSections } from "./tables.js";

export interface ReportOptions {
  /** The most plots of one step. */
  readonly plots: number;
  /** The most rows of a table that is shown. */
  readonly rows: number;
  readonly version: string;
}

/** How every report starts, by which one is known before it is replaced. */
export const reportStart = "<!doctype html>\n<!-- mafw report -->";

/** Nothing is fetched and no script runs, whatever the data holds. */
const policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

function verdictOf(
  project: Project,
  { current }: Status,
  groups: readonly FindingGroup[],
  files: number,
): { tone: string; text: string } {
  const troubles = groups.filter(({ tone }) => tone !== "plain");
  if (project.listed.every(({ id }) => id === 0))
    return { tone: "warn", text: "There are no results yet: mafw sync has not run." };
  if (files === 0 && troubles.length === 0 && project.listed.some(({ declaration }) => declaration.source))
    return { tone: "warn", text: "There are no input files yet." };
  if (current && troubles.length === 0) return { tone: "good", text: "All results are current." };
  const counts = troubles.map(
    ({ title, findings }) => `${findings.length.toLocaleString("en")} ${title.toLowerCase()}`,
  );
  return {
    tone: troubles[0]?.tone ?? "warn",
    text: `Needs attention: ${counts.join(", ") || "some results are not current"}.`,
  };
}

/** The whole report as one page, and its verdict in a sentence. */
export async function reportOf(
  project: Project,
  status: Status,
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
  const parts: [id: string, title: string, content: Content[]][] = [
    ["plots", "Plots and files", await outputSections(project, options.plots, flagOf)],
    ["tables", "Tables", await tableSections(project, options.rows, flagOf)],
    ["steering", "Steering file", [manyLines([secrets.steeringText().trim()])]],
    ["inputs", "Inputs", inputs.sections.length > 0 ? [inputs.files > 0 && checksums, inputs.sections] : []],
  ];
  const filled = parts.filter(([, , content]) => content.length > 0);
  const links = [
    ...groups.map(({ id, title, findings }) => [id, `${title} (${findings.length.toLocaleString("en")})`]),
    ...filled,
  ];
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
<nav>${links.map(([id, name]) => html`<a href="#${id}">${name}</a>`)}</nav>
</header>
<main>
${groups.map(findingSection)}
${filled.map(([id, name, content]) => html`<section id="${id}"><h2>${name}</h2>\n${content}</section>\n`)}
</main>
</body>
</html>
`;
  return { page: page.text, verdict: text };
}
