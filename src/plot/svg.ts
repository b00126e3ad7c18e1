import * as vega from "vega";
import { compile, type TopLevelSpec } from "vega-lite";
import { messageOf, UserError } from "../util/errors.js";
import { refuseLinks, refuseLoading, useUtc } from "./confine.js";
import type { Figure, Spec } from "./figure.js";
import { textWidth } from "./font.js";
import { theme } from "./theme.js";

vega.textMetrics.width = ({ fontSize = 11, fontWeight, limit }, text) => {
  const width = textWidth(String(text ?? "").trim(), fontSize, fontWeight === "bold" || Number(fontWeight) >= 600);
  // Vega shortens a text to its limit, so it needs no more room than that.
  return limit && limit > 0 ? Math.min(width, limit) : width;
};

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
    return svg.replace(/<path [^>]*>/g, toHundredths).replace(notInXml, "\ufffd");
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`Vega-Lite cannot draw this: ${messageOf(error)}`, { cause: error });
  } finally {
    view?.finalize();
  }
}

/** Finer places cannot be seen, and would double the size of the file. */
const toHundredths = (tag: string): string => tag.replace(/(\.\d\d)\d+/g, "$1");
const notInXml = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

const refuse = (): Promise<never> => Promise.reject(new Error("A plot loads no URL and no file."));
const closedLoader: vega.Loader = { load: refuse, sanitize: refuse, http: refuse, file: refuse };
