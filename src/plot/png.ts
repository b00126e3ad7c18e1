import { setImmediate } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Resvg } from "@resvg/resvg-js";
import { UserError } from "../util/errors.js";
import { fontFiles, missingCharacters } from "./font.js";

const mostPixels = 100e6;
const mostUncollected = 64e6;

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
  const pixels = image.width * image.height * scale ** 2;
  if (pixels > mostPixels) {
    const size = `${Math.round(image.width * scale)} by ${Math.round(image.height * scale)}`;
    throw new UserError(
      `The picture would be ${size} pixels, over 100 million. Lower \`scale\`, \`width\` or \`height\`.`,
    );
  }
  const png = image.render().asPng();
  await release(4 * pixels + 4 * svg.length);
  return png;
}

let uncollected = 0;
let collect: (() => void) | undefined;

/**
 * resvg frees a picture only in a full garbage collection, and V8, which cannot see that memory, has no reason to start
 * one. Left alone, a run of plots takes gigabytes.
 */
async function release(bytes: number): Promise<void> {
  uncollected += bytes;
  if (uncollected < mostUncollected) return;
  uncollected = 0;
  if (!collect) setFlagsFromString("--expose-gc");
  collect ??= runInNewContext("gc") as () => void;
  collect();
  // The finalisers run on the next turn of the event loop.
  await setImmediate();
}
