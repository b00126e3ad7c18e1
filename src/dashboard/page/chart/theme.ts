// A chart's colours are made for white paper. In the dark theme, they are changed to stand out from the page.

import { useEffect, useState } from "preact/hooks";
import { ink } from "../../../plot/drawing.js";

export interface Theme {
  readonly ink: string;
  readonly grid: string;
  colourOf(onPaper: string): string;
}

const light: Theme = { ink, grid: "#e8e8e8", colourOf: (colour) => colour };

/** Lumas from 0 to 1: black is raised to `least`, and colours from `kept` on stay as they are. */
const lumas = { least: 0.33, kept: 0.6 };
const onDark = new Map([
  [ink, "#e4e9f0"],
  ["white", "#19202a"],
]);
let parser: CanvasRenderingContext2D | undefined;

/** Mixed with white. The darker of two colours stays the darker, so a colour bar keeps its order. */
function lightened(colour: string): string {
  parser ??= document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;
  parser.fillStyle = colour;
  // A canvas gives any opaque colour back in this form.
  const digits = /^#(..)(..)(..)$/.exec(parser.fillStyle)?.slice(1);
  if (!digits) return colour;
  const channels = digits.map((pair) => Number.parseInt(pair, 16));
  const [red = 0, green = 0, blue = 0] = channels;
  const luma = (0.299 * red + 0.587 * green + 0.114 * blue) / 255;
  if (luma >= lumas.kept) return colour;
  const white = (lumas.least * (1 - luma / lumas.kept)) / (1 - luma);
  return `rgb(${channels.map((channel) => Math.round(channel + white * (255 - channel))).join()})`;
}

const dark: Theme = {
  ink: onDark.get(ink) as string,
  grid: "#2e3846",
  colourOf(colour) {
    if (!onDark.has(colour)) onDark.set(colour, lightened(colour));
    return onDark.get(colour) as string;
  },
};

export function useTheme(): Theme {
  const [query] = useState(() => matchMedia("(prefers-color-scheme: dark)"));
  const [isDark, setIsDark] = useState(query.matches);
  useEffect(() => {
    const follow = (): void => setIsDark(query.matches);
    query.addEventListener("change", follow);
    return () => query.removeEventListener("change", follow);
  }, []);
  return isDark ? dark : light;
}
