import * as vega from "vega";
import { compile, type TopLevelSpec } from "vega-lite";
import { messageOf, UserError } from "../util/errors.js";
import { refuseLinks, refuseLoading, useUtc } from "./confine.js";
import type { Figure, Spec } from "./figure.js";
import { fontFiles, missingCharacters, textWidth } from "./font.js";
import { theme } from "./theme.js";

vega.textMetrics.width = ({ fontSize = 11, fontWeight, limit }, text) => {
  const width = textWidth(String(text ?? "").trim(), fontSize, fontWeight === "bold" || Number(fontWeight) >= 600);
  // Vega shortens a text to its limit, so it needs no more room than that.
  return limit && limit > 0 ? Math.min(width, limit) : width;
};

const mostPixels = 100e6;
let lastRendering: Promise<unknown> = Promise.resolve();

/** The same figure always gives the same text. */
export function toSvg(figure: Figure, remark: (text: string) => void): Promise<string> {
  // Vega's ids and random numbers are global, so figures take turns.
  const rendering = lastRendering.then(() => renderAlone(figure, remark));
  lastRendering = rendering.catch(() => {}).then(() => {});
  return rendering;
}

async function renderAlone({ spec }: Figure, remark: (text: string) => void): Promise<string> {
  const errors: unknown[] = [];
  const logger = vega.logger(vega.Warn, undefined, (_method, level, parts) => {
    if (level === "ERROR") errors.push(parts[0]);
    else remark(`Vega-Lite: ${[...parts].join(" ")}`);
  });
  let view: vega.View | undefined;
  try {
    // The rows go around the compiler, which would copy them several times.
    const { datasets = {}, ...rest } = spec as { datasets?: Record<string, Spec[]> };
    const { spec: lazy } = compile(rest as TopLevelSpec, { config: structuredClone(theme), logger });
    // Through JSON, because parts of the result are read-only getters.
    const compiled: vega.Spec = JSON.parse(JSON.stringify(lazy));
    refuseLoading(compiled);
    useUtc(compiled);
    vega.setRandom(vega.randomLCG(1));
    vega.resetSVGDefIds();
    view = new vega.View(vega.parse(compiled), { renderer: "none", logger, loader: closedLoader });
    for (const { name } of compiled.data ?? []) if (Object.hasOwn(datasets, name)) view.data(name, datasets[name]);
    const svg = await view.toSVG();
    if (errors.length > 0) throw errors[0];
    refuseLinks(svg);
    return svg.replace(notInXml, "\ufffd");
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`Vega-Lite cannot draw this: ${messageOf(error)}`, { cause: error });
  } finally {
    view?.finalize();
  }
}

const notInXml = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

const refuse = (): Promise<never> => Promise.reject(new Error("A plot loads no URL and no file."));
const closedLoader: vega.Loader = { load: refuse, sanitize: refuse, http: refuse, file: refuse };

export interface PngOptions {
  readonly scale: number;
  /** Further font files, as absolute paths. The system's fonts are never used: they would differ between machines. */
  readonly fonts: readonly string[];
}

export async function toPng(
  svg: string,
  { scale, fonts }: PngOptions,
  remark: (text: string) => void,
): Promise<Buffer> {
  const missing = fonts.length > 0 ? [] : missingCharacters(svg.replace(/[\x20-\x7e]+/g, ""));
  if (missing.length > 0)
    remark(`The font lacks ${missing.slice(0, 10).join(" ")}. Name one that has them in \`fonts\`.`);
  const { Resvg } = await import("@resvg/resvg-js");
  const image = new Resvg(svg, {
    font: {
      loadSystemFonts: false,
      fontFiles: [...fontFiles, ...fonts],
      defaultFontFamily: "DejaVu Sans",
      sansSerifFamily: "DejaVu Sans",
    },
    fitTo: { mode: "zoom", value: scale },
    logLevel: "off",
  });
  if (image.width * image.height * scale ** 2 > mostPixels) {
    const size = `${Math.round(image.width * scale)} by ${Math.round(image.height * scale)}`;
    throw new UserError(
      `The picture would be ${size} pixels, over 100 million. Lower \`scale\`, \`width\` or \`height\`.`,
    );
  }
  return image.render().asPng();
}
