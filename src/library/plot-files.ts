import { writeFileSync } from "node:fs";
import { isAbsolute, join, relative, sep } from "node:path";
import type { Figure } from "../plot/figure.js";
import { listOf, type PlotSettings } from "../plot/settings.js";
import type { Processor } from "../processor/processor.js";
import { asPlainPath, locateGiven, volumePath } from "../util/volumes.js";
import { fillPath, type TemplateItem } from "./template.js";

/** The path that a plot's `output` gives for an item, relative to the steering file's `folder` or in a volume. */
export function plotPath(template: string, item: TemplateItem, folder: string, outputFolder = folder): string {
  // A path parameter arrives absolute, and braces in the project's own path are not placeholders.
  const isInside = isAbsolute(template) && template.startsWith(join(folder, sep));
  const inVolume = isAbsolute(template) ? volumePath(folder, template) : undefined;
  const [start, rest] = isInside ? [folder, `./${relative(folder, template)}`] : [outputFolder, inVolume ?? template];
  const path = locateGiven(folder, fillPath(rest, item), start);
  return volumePath(folder, path) ?? asPlainPath(folder, relative(folder, path));
}

/** Renders a figure into outputs of the processor's current item. */
export async function saveFigure(
  { context, folder }: Processor,
  figure: Figure,
  outputs: readonly string[],
  { scale = 2, fonts }: PlotSettings,
): Promise<void> {
  const { toSvg } = await import("../plot/svg.js");
  const remark = (text: string): void => context.note(text);
  const options = { scale, fonts: listOf(fonts).map((font) => locateGiven(folder, font)) };
  const svg = await toSvg(figure, remark);
  const contentOf = async (path: string): Promise<string | Buffer> => {
    if (/\.svg$/i.test(path)) return svg;
    if (/\.pdf$/i.test(path)) return (await import("../plot/pdf.js")).toPdf(svg, options, remark);
    return (await import("../plot/png.js")).toPng(svg, options, remark);
  };
  for (const path of outputs) {
    const content = await contentOf(path);
    writeFileSync(context.output(path), content);
  }
}
