import { UserError } from "../../util/errors.js";
import { pythonRegex } from "../../util/python-regex.js";

export type PatternOperator = "GLOB" | "LIKE" | "REGEXP";

const maxLength = 1000;
/** PostgreSQL's limit. */
const maxRepeats = 255;

const escaped = (character: string): string => `\\u{${(character.codePointAt(0) as number).toString(16)}}`;

/** The pieces of a source that `patternRegex` gave: a class, an escape, a count, a group's opening, or one character. */
export const regexPieces = (source: string): string[] =>
  source.match(/\[(?:[^\]\\]|\\.)*\]|\\u\{\w+\}|\\\d+|\\.|\{[\d,]+\}|\((?:\?(?:<?[=!]|:|<[^>]*>))?|./gsu) ?? [];

/** A pattern as a regular expression. One that the databases would not all treat alike is a UserError. */
export function patternRegex(operator: PatternOperator, pattern: string): RegExp {
  if (pattern.length > maxLength) throw new UserError(`A pattern may have at most ${maxLength} characters.`);
  if (operator === "REGEXP") return portable(pythonRegex(pattern));
  const body = operator === "GLOB" ? globSource(pattern) : likeSource(pattern);
  return new RegExp(`^${body}$`, "u");
}

function portable(regex: RegExp): RegExp {
  for (const piece of regexPieces(regex.source)) {
    if (/^\\\d/.test(piece)) {
      throw new UserError("A filter's REGEXP cannot have back-references, atomic groups or possessive repeats.");
    }
    if (piece.startsWith("{") && piece.match(/\d+/g)?.some((count) => Number(count) > maxRepeats)) {
      throw new UserError(`A filter's REGEXP can count to at most ${maxRepeats}.`);
    }
  }
  return regex;
}

/** As in SQLite: only ASCII letters ignore case, and nothing escapes. */
function likeSource(pattern: string): string {
  return pattern.replace(/%+|./gsu, (piece) => {
    if (piece.startsWith("%")) return "[^]*";
    if (piece === "_") return "[^]";
    return /[A-Za-z]/.test(piece) ? `[${piece.toLowerCase()}${piece.toUpperCase()}]` : escaped(piece);
  });
}

/** As in SQLite: `[^a]` negates, and `]` first or `-` at either end of a set is itself. */
function globSource(pattern: string): string {
  return pattern.replace(/\[(\^|(?!\^))(.[^\]]*)\]|\*+|./gsu, (piece, negation: string, set: string | undefined) => {
    if (set !== undefined) return `[${negation}${setSource(set)}]`;
    if (piece === "[") {
      throw new UserError({
        message: `The pattern "${pattern}" has a [ that is not closed.`,
        hint: "[[] matches a [.",
      });
    }
    if (piece.startsWith("*")) return "[^]*";
    return piece === "?" ? "[^]" : escaped(piece);
  });
}

function setSource(set: string): string {
  return set.replace(/([^\]])-(.)|./gsu, (piece, first: string | undefined, last: string) => {
    if (first === undefined) return escaped(piece);
    const ascending = (first.codePointAt(0) as number) <= (last.codePointAt(0) as number);
    return ascending ? `${escaped(first)}-${escaped(last)}` : escaped(first);
  });
}
