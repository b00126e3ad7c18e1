import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { crc32 } from "node:zlib";
import { Resvg } from "@resvg/resvg-js";
import { expect, test } from "vitest";
import { fontFiles } from "../../src/plot/font.js";
import { toPdf } from "../../src/plot/pdf.js";
import { toPng } from "../../src/plot/png.js";
import type { PlotSettings } from "../../src/plot/settings.js";
import { isInstalled } from "../support/databases.js";
import { plot, times } from "./support.js";

const withPoppler = test.skipIf(!isInstalled("pdftoppm"));
const poppler = (program: string, input: Buffer, ...args: string[]) =>
  execFileSync(program, args, { input, maxBuffer: 1e8, stdio: "pipe" });

const rows = times(60, (at) => ({ x: at % 10, y: 5 * Math.sin(at) + at, z: Math.floor(at / 10), g: `Ω${at % 3}` }));
const labels = { x_label: "T (°C)", y_label: "R (µΩ)", title: "<b>=1+1</b> (a\\" };
const svgOf = (settings: PlotSettings) => plot(rows, { x: "x", y: "y", ...labels, ...settings }).svg();
const pdfOf = (svg: string, fonts: string[] = [], remarks: string[] = []) =>
  toPdf(svg, { fonts }, (text) => remarks.push(text));

/** The most that the mean of a colour differs in any tile. Two rasterisers never agree on single pixels. */
function difference(svg: string, pdf: Buffer) {
  const font = { loadSystemFonts: false, fontFiles };
  const { width, height, pixels } = new Resvg(svg, { font, fitTo: { mode: "zoom", value: 3 } }).render();
  const ppm = poppler("pdftoppm", pdf, "-r", "216", "-");
  expect(ppm.toString("latin1", 0, 20).split(/\s/, 3)).toEqual(["P6", `${width}`, `${height}`]);
  const drawn = ppm.subarray(-3 * width * height);
  const tile = 24;
  const across = Math.ceil(width / tile);
  const sums = new Float64Array(3 * across * Math.ceil(height / tile));
  for (let at = 0; at < width * height; at++) {
    const place = 3 * (Math.floor(at / width / tile) * across + Math.floor((at % width) / tile));
    for (let part = 0; part < 3; part++) sums[place + part] += drawn[3 * at + part] - pixels[4 * at + part];
  }
  return sums.reduce((most, sum) => Math.max(most, Math.abs(sum)), 0) / tile ** 2;
}

withPoppler.each<[string, PlotSettings]>([
  ["markers and a colour bar", { hue: "y", alpha: 0.6 }],
  ["clipped lines with bands", { kind: "line", hue: "g", y_limits: [20, 40] }],
  ["boxes in panels", { kind: "box", x: "z", col: "g", config: { axis: { gridDash: [4, 4], gridColor: "black" } } }],
  ["a heat map", { kind: "heatmap", y: "z", hue: "y" }],
])("a PDF of %s looks like the PNG", async (_, settings) => {
  const svg = await svgOf(settings);
  expect(difference(svg, await pdfOf(svg))).toBeLessThan(25);
});

withPoppler("the comparison notices a lost clip", async () => {
  const svg = await svgOf({ kind: "line", hue: "g", y_limits: [20, 40] });
  expect(difference(svg, await pdfOf(svg.replace(/ clip-path="[^"]*"/g, "")))).toBeGreaterThan(25);
});

withPoppler("a PDF holds its labels as text, in embedded fonts, and no picture", async () => {
  const pdf = await pdfOf(await svgOf({ hue: "y" }));
  const text = poppler("pdftotext", pdf, "-", "-").toString();
  for (const label of Object.values(labels)) expect(text).toContain(label);
  const listed = (program: string, ...args: string[]) =>
    poppler(program, pdf, ...args, "-")
      .toString()
      .trim()
      .split("\n")
      .slice(2);
  expect(listed("pdffonts")).toEqual([expect.stringMatching(/\+DejaVuSans .* yes yes yes/)]);
  expect(listed("pdfimages", "-list")).toEqual([]);
});

test("a PDF's bytes do not depend on the time or on earlier plots", async () => {
  const svg = await svgOf({ title: "fi" });
  const first = await pdfOf(svg);
  await pdfOf(await svgOf({ title: "\ufb01 é" }));
  expect((await pdfOf(svg)).equals(first)).toBe(true);
  expect(first.includes(`D:${new Date().getUTCFullYear()}`)).toBe(false);
});

test("a character that the shipped font lacks is reported, or taken from `fonts`", async () => {
  const svg = await svgOf({ title: "a 𝐀" });
  const remarks: string[] = [];
  await pdfOf(svg, [], remarks);
  const math = createRequire(import.meta.url).resolve("dejavu-fonts-ttf/ttf/DejaVuMathTeXGyre.ttf");
  expect((await pdfOf(svg, [math], remarks)).includes("DejaVuMathTeXGyre")).toBe(true);
  expect(remarks).toEqual([expect.stringContaining("lacks 𝐀.")]);
  await expect(async () => pdfOf(svg, ["none.ttf"])).rejects.toThrow("Cannot read the font none.ttf");
});

test("a PNG carries 72 dots per inch for each unit of `scale`", async () => {
  const png = await toPng(await svgOf({}), { scale: 300 / 72, fonts: [] }, () => {});
  const at = png.indexOf("pHYs");
  expect(at).toBeLessThan(png.indexOf("IDAT"));
  expect([png.readUInt32BE(at + 4), png.readUInt32BE(at + 8), png[at + 12]]).toEqual([11_811, 11_811, 1]);
  expect(png.readUInt32BE(at + 13)).toBe(crc32(png.subarray(at, at + 13)));
});
