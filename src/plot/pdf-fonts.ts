import { type Font, openSync } from "fontkit";
import { messageOf, UserError } from "../util/errors.js";
import { fontFiles } from "./font.js";

/** A stretch of text in one font. */
export interface TextRun {
  readonly font: Font;
  text: string;
}

export interface FontChoice {
  /** As in CSS: names between commas. */
  readonly family: string;
  readonly bold: boolean;
  readonly italic: boolean;
}

/** The fonts of one PDF. A font remembers which characters led to its glyphs, so sharing one would change the bytes. */
export class PdfFonts {
  readonly missing = new Set<string>();
  readonly #fonts: readonly Font[];

  constructor(further: readonly string[]) {
    this.#fonts = [...fontFiles, ...further].flatMap(openFonts);
  }

  /** Gives each character the best font that has it. */
  runsOf(text: string, choice: FontChoice): TextRun[] {
    const fonts = this.#ranked(choice);
    const runs: TextRun[] = [];
    for (const character of text) {
      const found = fonts.find((font) => font.hasGlyphForCodePoint(character.codePointAt(0) as number));
      if (!found) this.missing.add(character);
      const [font, last] = [found ?? (fonts[0] as Font), runs.at(-1)];
      if (last?.font === font) last.text += character;
      else runs.push({ font, text: character });
    }
    return runs;
  }

  #ranked({ family, bold, italic }: FontChoice): Font[] {
    const families = [...family.split(","), "DejaVu Sans"].map((name) => name.replace(/["']/g, "").trim());
    const distance = (font: Font): number => {
      const place = families.indexOf(font.familyName ?? "");
      const style = font.subfamilyName ?? "";
      const mismatch = Number(/bold/i.test(style) !== bold) + 2 * Number(/italic|oblique/i.test(style) !== italic);
      return 4 * (place < 0 ? families.length : place) + mismatch;
    };
    return this.#fonts.toSorted((a, b) => distance(a) - distance(b));
  }
}

function openFonts(path: string): Font[] {
  try {
    const opened = openSync(path);
    return "fonts" in opened ? opened.fonts : [opened];
  } catch (cause) {
    throw new UserError(`Cannot read the font ${path}: ${messageOf(cause)}.`, { cause });
  }
}
