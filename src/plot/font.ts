import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

/** Verdana has nearly the same widths, for viewers of an SVG who lack the first. */
export const fontFamily = "DejaVu Sans, Verdana, sans-serif";

export const fontFiles = ["DejaVuSans", "DejaVuSans-Bold"].map((name) =>
  createRequire(import.meta.url).resolve(`dejavu-fonts-ttf/ttf/${name}.ttf`),
);

/** The width of each character of the shipped font, in ems. Vega can only guess at them without a canvas. */
function readAdvances(path: string): Map<number, number> {
  const font = readFileSync(path);
  const tables = new Map<string, number>();
  for (let at = 12; at < 12 + 16 * font.readUInt16BE(4); at += 16) {
    tables.set(font.toString("latin1", at, at + 4), font.readUInt32BE(at + 8));
  }
  const [head, hhea, hmtx, cmap] = ["head", "hhea", "hmtx", "cmap"].map((tag) => tables.get(tag)) as [
    number,
    number,
    number,
    number,
  ];
  const [em, lastMetric] = [font.readUInt16BE(head + 18), font.readUInt16BE(hhea + 34) - 1];
  const maps = Array.from(
    { length: font.readUInt16BE(cmap + 2) },
    (_, at) => cmap + font.readUInt32BE(cmap + 8 + 8 * at),
  );
  // Format 12 lists ranges of code points, each with its first glyph.
  const ranges = maps.find((start) => font.readUInt16BE(start) === 12) as number;
  const advances = new Map<number, number>();
  for (let at = ranges + 16; at < ranges + 16 + 12 * font.readUInt32BE(ranges + 12); at += 12) {
    for (
      let code = font.readUInt32BE(at), glyph = font.readUInt32BE(at + 8);
      code <= font.readUInt32BE(at + 4);
      code++
    ) {
      advances.set(code, font.readUInt16BE(hmtx + 4 * Math.min(glyph++, lastMetric)) / em);
    }
  }
  return advances;
}

const loaded: Map<number, number>[] = [];

function advancesOf(bold: boolean): Map<number, number> {
  const face = Number(bold);
  loaded[face] ??= readAdvances(fontFiles[face] as string);
  return loaded[face];
}

export function textWidth(text: string, size: number, bold = false): number {
  const advances = advancesOf(bold);
  let width = 0;
  for (const character of text) width += advances.get(character.codePointAt(0) as number) ?? 1;
  return width * size;
}

/** The characters of a text that the shipped font cannot draw. */
export function missingCharacters(text: string): string[] {
  return [...new Set(text)].filter(
    (character) => character > " " && !advancesOf(false).has(character.codePointAt(0) as number),
  );
}

export const lackingRemark = (characters: readonly string[]): string =>
  `The font lacks ${characters.slice(0, 10).join(" ")}. Name one that has them in \`fonts\`.`;
