import { quoted } from "../table/table-body.js";
import { type Line, refuse } from "./lines.js";

const plainNumbers = /[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\?/g;
/** A sign, or a letter that stands for a sign and a first digit, and the digits that follow. */
const packedNumbers = /(?:[-+@%A-Za-s]|(?=[\d.]))[\d.]*(?:[eE][-+]\d+)?|[^\s,;]/g;

/** The letters for the digits -9 to 9 in a value (SQZ) and in a difference (DIF), and for 1 to 9 in a count (DUP). */
const valueLetters = "ihgfedcba@ABCDEFGHI";
const differenceLetters = "rqponmlkj%JKLMNOPQR";
const countLetters = "STUVWXYZs";

export const withoutComment = (text: string): string => text.split("$$", 1)[0] as string;

/** `E5` is an exponent among plain numbers, but 55 among packed ones. */
function wordsOf(text: string): string[] {
  const plain = text.match(plainNumbers) ?? [];
  const isPlain = plain.length > 1 && /^[\s,;]*$/.test(text.replace(plainNumbers, ""));
  return isPlain ? plain : (text.match(packedNumbers) ?? []);
}

function signed(word: string, letters: string): number {
  const digit = letters.indexOf(word[0] as string) - 9;
  return digit < -9 ? Number.NaN : Number(`${digit}${word.slice(1)}`);
}

/**
 * The y values of lines in the form `(X++(Y..Y))`, plain or packed; NaN where the file has `?`. `x` is that with which
 * the line starts. The caller ends a run that is longer than the spectrum.
 */
export function* ordinates(lines: Iterable<Line>): Generator<{ line: number; x: string; y: number }> {
  let y = Number.NaN;
  let difference: number | undefined;
  for (const { line, text } of lines) {
    // A line that ends in a difference is followed by one that repeats its last value, as a check.
    let isCheck = difference !== undefined;
    const [x = "", ...words] = wordsOf(withoutComment(text));
    for (const word of words) {
      const digit = countLetters.indexOf(word[0] as string) + 1;
      if (digit > 0) {
        for (let count = Number(`${digit}${word.slice(1)}`); count > 1; count--) {
          y += difference ?? 0;
          yield { line, x, y };
        }
        continue;
      }
      const before = y;
      const step = signed(word, differenceLetters);
      difference = Number.isNaN(step) ? undefined : step;
      y =
        difference === undefined ? (/^[-+\d.]/.test(word) ? Number(word) : signed(word, valueLetters)) : y + difference;
      if (Number.isNaN(y) && word !== "?") refuse(`${quoted(word)} is no number in any form of JCAMP-DX.`, line);
      if (!isCheck) yield { line, x, y };
      else if (Math.abs(y - before) > 1e-6 * Math.max(1, Math.abs(y))) {
        refuse(`The file is damaged: this line starts at ${y}, but the one before it ends at ${before}.`, line);
      }
      isCheck = false;
    }
  }
}
