import { setImmediate } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { crc32 } from "node:zlib";
import { Resvg } from "@resvg/resvg-js";
import { UserError } from "../util/errors.js";
import { fontFiles, lackingRemark, missingCharacters } from "./font.js";

const mostPixels = 100e6;
const mostUncollected = 64e6;
/** The signature and the `IHDR` chunk, which must come first. */
const headerBytes = 33;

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
  if (missing.length > 0) remark(lackingRemark(missing));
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
  return withResolution(png, scale);
}

/** Adds the `pHYs` chunk, by which a document shows the picture at its size in points. */
function withResolution(png: Buffer, scale: number): Buffer {
  const pixelsPerMetre = Math.round((72 * scale) / 0.0254);
  const chunk = Buffer.alloc(21);
  chunk.writeUInt32BE(9, 0);
  chunk.write("pHYs", 4, "latin1");
  chunk.writeUInt32BE(pixelsPerMetre, 8);
  chunk.writeUInt32BE(pixelsPerMetre, 12);
  chunk.writeUInt8(1, 16);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, 17)), 17);
  return Buffer.concat([png.subarray(0, headerBytes), chunk, png.subarray(headerBytes)]);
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
