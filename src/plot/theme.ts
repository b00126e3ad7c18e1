import { ink } from "./drawing.js";
import type { Spec } from "./figure.js";
import { fontFamily } from "./font.js";
import { coloursFor } from "./palette.js";

export const fontSizes = { title: 15, heading: 13, label: 11.5, caption: 11 };

const heading = { titleFontSize: fontSizes.heading, titleFontWeight: "normal", titleColor: ink };
const labels = { labelFontSize: fontSizes.label, labelColor: ink };
const category = coloursFor(new Array(12).fill(""), undefined);

/** The Vega-Lite configuration beneath every plot. */
export const theme: Spec = {
  font: fontFamily,
  background: "white",
  padding: 12,
  // Vega-Lite would splice titles into expressions for descriptions of each mark, and double the size of an SVG.
  aria: false,
  view: { stroke: ink, strokeWidth: 0.8, strokeForeground: true, continuousWidth: 480, continuousHeight: 320 },
  mark: { color: category[0] },
  range: { category, heatmap: { scheme: "viridis" }, ramp: { scheme: "viridis" } },
  axis: {
    ...heading,
    ...labels,
    titlePadding: 8,
    labelPadding: 4,
    // The title stands at most this far out. Vega's default would put it on top of long labels.
    maxExtent: 300,
    domain: false,
    tickRound: false,
    translate: 0,
    tickColor: ink,
    gridColor: "#e8e8e8",
  },
  legend: { ...heading, ...labels, titleLimit: 260, labelLimit: 260, titlePadding: 8, offset: 14, rowPadding: 4 },
  header: { ...heading, ...labels },
  title: {
    fontSize: fontSizes.title,
    fontWeight: "normal",
    color: ink,
    offset: 10,
    subtitleFontSize: fontSizes.caption,
    subtitleColor: "#595959",
    subtitlePadding: 5,
  },
};
