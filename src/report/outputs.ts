import { readFileSync, statSync } from "node:fs";
import { basename, extname } from "node:path";
import { imageTypeOf } from "../dashboard/media-types.js";
import { isSummary, summariesFirst } from "../dashboard/output-order.js";
import type { Project } from "../engine/model/project.js";
import { checksumBytes } from "../util/checksum.js";
import { inNaturalOrder } from "../util/natural-order.js";
import { shellWord } from "../util/shell-word.js";
import { locate } from "../util/volumes.js";
import { counted, foldedLines, type Html, html, type Part, wrappable } from "./html.js";

type Output = readonly [path: string, checksum: string];

/** Mail takes little more, and the file must fit in one string. */
const largestPicture = 20 * 2 ** 20;
const mostBytes = 200 * 2 ** 20;

/** A few plots of a step that draws one for each file show what they are like, and keep the report small enough to send. */
const usualPlots = { summary: 24, perFile: 4 } as const;

/** One of each plot's formats. A PNG looks the same without mafw's fonts. */
function picturesAmong(outputs: readonly Output[]): Output[] {
  const byStem = new Map<string, Output>();
  for (const output of outputs.filter(([path]) => imageTypeOf(path))) {
    const extension = extname(output[0]);
    const stem = output[0].slice(0, -extension.length);
    if (!byStem.has(stem) || extension.toLowerCase() === ".png") byStem.set(stem, output);
  }
  return [...byStem.values()];
}

/** The picture, or why it is not shown. */
function contentOf(folder: string, [path, checksum]: Output, bytesLeft: number): Buffer | string {
  try {
    const file = locate(folder, path);
    if (statSync(file).size > Math.min(largestPicture, bytesLeft)) return "It is too large for this report.";
    const content = readFileSync(file);
    return checksumBytes(content) === checksum ? content : "It was altered after mafw wrote it, so it is not shown.";
  } catch {
    return "It is missing, or cannot be read.";
  }
}

/** The plots of each step, and a list of its other outputs. Browsers run no script of an SVG that is an `img`. */
export async function outputSections(
  { db, listed, plan }: Project,
  mostPlots: number | undefined,
  flagOf: (step: string) => Html | undefined,
): Promise<Record<keyof typeof usualPlots, Part[]>> {
  const sections = { summary: [] as Part[], perFile: [] as Part[] };
  let bytesLeft = mostBytes;
  for (const step of summariesFirst(listed).filter(({ id }) => id !== 0)) {
    const { id, name } = step;
    const kind = isSummary(step) ? "summary" : "perFile";
    const outputs = inNaturalOrder(
      await db.values<Output>("select path, checksum from mafw_output where step_id = ?", [id]),
      ([path]) => path,
    );
    if (outputs.length === 0) continue;
    const pictures = picturesAmong(outputs);
    const shown = pictures.slice(0, mostPlots ?? usualPlots[kind]);
    const figures = shown.map((output) => {
      const [path] = output;
      const content = contentOf(plan.folder, output, bytesLeft);
      if (typeof content === "string")
        return html`<figure><figcaption>${path}: <b class="warn">${content}</b></figcaption></figure>`;
      bytesLeft -= content.length;
      return html`<figure><img alt="${path}" src="data:${imageTypeOf(path)};base64,${content.toString("base64")}"><figcaption>${wrappable(path)}</figcaption></figure>`;
    });
    const others = outputs
      .filter((output) => !shown.includes(output))
      .map(([path, checksum]) => `${checksum}  ${path}`);
    const content = html`<h3>${name} ${flagOf(name)}</h3>
${shown.length < pictures.length && html`<p class="muted">Showing ${shown.length} of ${counted(pictures.length, "plot")}. <code>mafw report ${shellWord(basename(plan.request.file))} --plots ${pictures.length}</code> shows them all.</p>`}
<div class="figures${figures.length > 1 && " several"}">${figures}</div>
${others.length > 0 && foldedLines(counted(others.length, shown.length > 0 ? "further file" : "file"), others)}`;
    sections[kind].push({ title: name, content });
  }
  return sections;
}
