import { readFileSync, statSync } from "node:fs";
import { extname } from "node:path";
import { imageTypeOf } from "../dashboard/media-types.js";
import type { Project } from "../engine/model/project.js";
import { checksumBytes } from "../util/checksum.js";
import { locate } from "../util/volumes.js";
import { counted, foldedLines, type Html, html, wrappable } from "./html.js";

type Output = readonly [path: string, checksum: string];

/** Mail takes little more, and the file must fit in one string. */
const largestPicture = 20 * 2 ** 20;
const mostBytes = 200 * 2 ** 20;

const byName = new Intl.Collator("en", { numeric: true }).compare;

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
  mostPlots: number,
  flagOf: (step: string) => Html | undefined,
): Promise<Html[]> {
  const sections: Html[] = [];
  let bytesLeft = mostBytes;
  for (const { id, name } of listed.filter((step) => step.id !== 0)) {
    const outputs = await db.values<Output>("select path, checksum from mafw_output where step_id = ?", [id]);
    if (outputs.length === 0) continue;
    const pictures = picturesAmong(outputs.sort(([a], [b]) => byName(a, b)));
    const shown = pictures.slice(0, mostPlots);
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
    sections.push(html`<h3>${name} ${flagOf(name)}</h3>
${shown.length < pictures.length && html`<p class="muted">The first ${shown.length} of ${counted(pictures.length, "plot")}.</p>`}
<div class="figures${figures.length > 1 && " several"}">${figures}</div>
${others.length > 0 && foldedLines(counted(others.length, shown.length > 0 ? "further file" : "file"), others)}`);
  }
  return sections;
}
