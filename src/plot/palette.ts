import { interpolateColors, scheme } from "vega-scale";
import { UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import type { PlotSettings } from "./settings.js";

type Palette = PlotSettings["palette"];
export type Ramp = (fraction: number) => string;

/** Okabe and Ito's colours, with the faint yellow last, then four of Paul Tol's. */
const colourBlind =
  "#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #333333 #882255 #999933 #332288 #999999 #f0e442".split(" ");

/** Names from matplotlib and seaborn, and Vega's for the same or nearest scheme. */
const aliases = new Map(
  Object.entries({
    ...{ tab10: "category10", tab20: "category20", deep: "tableau10", muted: "tableau10", bright: "category10" },
    ...{ pastel: "pastel1", dark: "dark2", coolwarm: "redblue_r", vlag: "redblue_r", rdbu: "redblue", gray: "greys_r" },
  }),
);
const examples = ["colorblind", "viridis", "cividis", "magma", "plasma", "blues", "redblue", "tableau10", "set2"];

function named(name: string): readonly string[] | Ramp {
  const lower = name.toLowerCase();
  if (lower.endsWith("_r")) {
    const forward = named(name.slice(0, -2));
    return typeof forward === "function" ? (fraction) => forward(1 - fraction) : forward.toReversed();
  }
  const alias = aliases.get(lower);
  if (alias) return named(alias);
  const found =
    lower === "colorblind" ? colourBlind : /^[a-z\d]+$/.test(lower) && lower !== "constructor" && scheme(lower);
  if (found) return found;
  throw new UserError({
    message: `No palette is called "${name}".`,
    hint: didYouMean(name, [...examples, ...aliases.keys()]) ?? `Try ${examples.join(", ")}, or a list of colours.`,
  });
}

/** The colours of a colour bar. */
export function rampOf(palette: Palette = "viridis"): Ramp {
  const found = typeof palette === "string" ? named(palette) : Object.values(palette);
  return typeof found === "function" ? found : interpolateColors([...found, ...(found.length < 2 ? found : [])]);
}

/** A colour for each of these values. */
export function coloursFor(labels: readonly string[], palette: Palette): string[] {
  if (typeof palette === "object" && !Array.isArray(palette)) {
    const spare = colourBlind.filter((colour) => !Object.values(palette).includes(colour));
    return labels.map((label) => (Object.hasOwn(palette, label) ? palette[label] : spare.shift()) ?? "#999999");
  }
  const chosen = palette ?? (labels.length > colourBlind.length ? "viridis" : "colorblind");
  const found = typeof chosen === "string" ? named(chosen) : chosen;
  // The very ends of a ramp are too pale or too dark to tell from the page and the axes.
  if (typeof found === "function") return labels.map((_, at) => found(0.05 + (0.9 * (at + 0.5)) / labels.length));
  return labels.map((_, at) => found[at % found.length] as string);
}

const channelsOf = (colour: string): number[] =>
  (interpolateColors([colour, colour])(0).match(/[\d.]+/g) ?? []).map(Number);

/** Mixed with white, so that it stays opaque over grid lines. */
export const lighten = (colour: string, amount: number): string => interpolateColors([colour, "white"])(amount);

export function isDark(colour: string): boolean {
  const [red = 0, green = 0, blue = 0] = channelsOf(colour);
  return 0.299 * red + 0.587 * green + 0.114 * blue < 140;
}
