import { messageOf, UserError } from "./errors.js";

export interface PythonRegexOptions {
  /** Match at the start only, as `re.match` does. */
  readonly anchored?: boolean;
  /** `.` matches a newline too. */
  readonly dotAll?: boolean;
}

/**
 * Compiles a regular expression written for Python's `re`, keeping its meaning: `\w`, `\d` and `\b` know Unicode,
 * and `$` also matches before a final newline. Atomic groups and possessive repeats shift the numbers of later
 * groups in a match, so read groups by name.
 * @example pythonRegex("(?P<run>\\d+)\\_", { anchored: true }).exec("12_a")?.groups // { run: "12" }
 */
export function pythonRegex(pattern: string, options: PythonRegexOptions = {}): RegExp {
  try {
    const { source, ignoreCase } = new Translator(pattern).translate(options.dotAll ?? false);
    return new RegExp(options.anchored ? `^(?:${source})` : source, ignoreCase ? "iu" : "u");
  } catch (error) {
    // V8 quotes the translated pattern, which the user never wrote.
    const cause = messageOf(error).replace(/^Invalid regular expression: \/.*\/\w*: /s, "");
    const shown = pattern.length > 500 ? `${pattern.slice(0, 500)}...` : pattern;
    throw new UserError(`The regular expression '${shown}' is not valid: ${cause.toLowerCase()}.`);
  }
}

/** Inline flags in force, by Python's letters. */
type Flags = ReadonlySet<string>;
/** Groups are numbered last, since imitating an atomic group adds one in front of those that it holds. */
type Piece = string | { readonly opens: Group } | { readonly repeats: Group };
type Group = number | symbol;
/** One character, or the body of a character class. */
type ClassItem = number | { readonly body: string; readonly negated: boolean };

const shorthands: Record<string, readonly [unicode: string, ascii: string]> = {
  d: ["\\p{Nd}", "0-9"],
  w: ["\\p{L}\\p{N}_", "A-Za-z0-9_"],
  s: ["\\t-\\r\\x1c-\\x20\\x85\\p{Z}", "\\t-\\r "],
};
const controls: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };
const maxDepth = 200;

class Translator {
  readonly #pattern: string;
  readonly #named = new Map<string, number>();
  #at = 0;
  #groups = 0;
  #depth = 0;
  /** JavaScript can ignore case only throughout; in parts of a pattern, both cases are spelt out. */
  #ignoreCase = false;

  constructor(pattern: string) {
    this.#pattern = pattern;
  }

  translate(dotAll: boolean): { source: string; ignoreCase: boolean } {
    const flags = new Set(dotAll ? "s" : "");
    for (let found = this.#take(/\(\?([aimsux]+)\)/y); found; found = this.#take(/\(\?([aimsux]+)\)/y)) {
      for (const flag of found[1] as string) flags.add(flag);
    }
    this.#ignoreCase = flags.has("i") && !/\(\?[a-z]*-[a-z]*i/.test(this.#pattern);
    const pieces = this.#alternatives(flags);
    if (this.#at < this.#pattern.length) throw new Error("unbalanced parenthesis");
    const order = pieces.flatMap((piece) => (typeof piece === "object" && "opens" in piece ? [piece.opens] : []));
    const text = (piece: Piece): string => {
      if (typeof piece === "string") return piece;
      return "opens" in piece ? "(" : `(?:\\${order.indexOf(piece.repeats) + 1})`;
    };
    return { source: pieces.map(text).join(""), ignoreCase: this.#ignoreCase };
  }

  #take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.#at;
    const found = token.exec(this.#pattern);
    if (found) this.#at = token.lastIndex;
    return found;
  }

  #skipComments(flags: Flags): void {
    this.#take(flags.has("x") ? /(?:[ \t-\r]|#[^\n]*|\(\?#[^)]*\))*/y : /(?:\(\?#[^)]*\))*/y);
  }

  #alternatives(flags: Flags): Piece[] {
    const pieces: Piece[] = [];
    for (this.#skipComments(flags); this.#at < this.#pattern.length; this.#skipComments(flags)) {
      if (this.#pattern[this.#at] === ")") break;
      if (this.#take(/\|/y)) pieces.push("|");
      else pieces.push(...this.#repeated(this.#atom(flags), flags));
    }
    return pieces;
  }

  #repeated(atom: Piece[], flags: Flags): Piece[] {
    this.#skipComments(flags);
    const found = this.#take(/([*+?]|\{(?:\d+|\d*,\d*)\})([?+]?)/y);
    if (!found) return atom;
    const repeated = ["(?:", ...atom, ")", (found[1] as string).replace("{,", "{0,")];
    return found[2] === "+" ? atomic(repeated) : [...repeated, found[2] as string];
  }

  #atom(flags: Flags): Piece[] {
    if (this.#take(/\(/y)) return this.#group(flags);
    if (this.#take(/\[/y)) return [this.#characterClass(flags)];
    if (this.#take(/[*+?]|\{(?:\d+|\d*,\d*)\}/y)) throw new Error("nothing to repeat");
    if (this.#take(/\./y)) return [flags.has("s") ? "[^]" : "[^\\n]"];
    if (this.#take(/\^/y)) return [flags.has("m") ? "(?<![^\\n])" : "^"];
    if (this.#take(/\$/y)) return [flags.has("m") ? "(?![^\\n])" : "(?=\\n?$)"];
    if (this.#take(/\\A/y)) return ["^"];
    if (this.#take(/\\[Zz]/y)) return ["$"];
    const boundary = this.#take(/\\[bB]/y)?.[0];
    if (boundary) {
      const word = `[${shorthands.w?.[flags.has("a") ? 1 : 0]}]`;
      const edge = `(?<=${word})(?!${word})|(?<!${word})(?=${word})`;
      return [boundary === "\\b" ? `(?:${edge})` : `(?!${edge})`];
    }
    const reference = this.#take(/\\(?![0-7]{3})([1-9]\d?)/y);
    if (reference) {
      if (Number(reference[1]) > this.#groups) throw new Error(`there is no group ${reference[1]}`);
      return [{ repeats: Number(reference[1]) }];
    }
    const item = this.#classItem(flags);
    if (typeof item !== "number") return [`[${item.negated ? "^" : ""}${item.body}]`];
    const others = this.#otherCases(item, item, flags);
    return [others ? `[${literal(item)}${others}]` : literal(item)];
  }

  #group(flags: Flags): Piece[] {
    const body = (inner: Flags = flags): Piece[] => {
      if (++this.#depth > maxDepth) throw new Error(`its groups are nested more than ${maxDepth} levels deep`);
      const pieces = this.#alternatives(inner);
      this.#depth--;
      if (!this.#take(/\)/y)) throw new Error("a parenthesis is not closed");
      return pieces;
    };
    const lookaround = this.#take(/\?<?[=!]/y);
    if (lookaround) return [`(${lookaround[0]}`, ...body(), ")"];
    if (this.#take(/\?>/y)) return atomic(body());
    const reference = this.#take(/\?P=([^)]*)\)/y)?.[1];
    if (reference !== undefined) {
      const group = this.#named.get(reference);
      if (group === undefined) throw new Error("a reference names no earlier group");
      return [{ repeats: group }];
    }
    const scoped = this.#take(/\?([aimsux]*)(?:-([imsx]+))?:/y);
    if (scoped) {
      const inner = [...flags, ...(scoped[1] as string)].filter((flag) => !scoped[2]?.includes(flag));
      return ["(?:", ...body(new Set(inner)), ")"];
    }
    const name = this.#take(/\?P?<([^>]*)>/y)?.[1];
    if (name === undefined) {
      if (this.#take(/\?\(/y)) throw new Error("conditional groups are not supported; write both cases with |");
      if (this.#take(/\?[aimsux]+\)/y)) throw new Error("flags must stand at the start");
      if (this.#take(/\?/y)) throw new Error("unknown kind of group");
    }
    const opens = ++this.#groups;
    if (name !== undefined) this.#named.set(name, opens);
    return [{ opens }, name === undefined ? "" : `?<${name}>`, ...body(), ")"];
  }

  #characterClass(flags: Flags): string {
    const negated = this.#take(/\^/y) !== null;
    const complements: string[] = [];
    let body = "";
    do {
      if (this.#at >= this.#pattern.length) throw new Error("a character set is not closed");
      const first = this.#classItem(flags);
      const last = this.#take(/-(?=[^\]])/y) ? this.#classItem(flags) : first;
      if (typeof first === "number" && typeof last === "number") {
        body += first === last ? literal(first) : `${literal(first)}-${literal(last)}`;
        body += this.#otherCases(first, last, flags);
      } else if (typeof first === "number" || first !== last) throw new Error("bad character range");
      else if (first.negated) complements.push(`[^${first.body}]`);
      else body += first.body;
    } while (!this.#take(/\]/y));
    if (complements.length === 0) return `[${negated ? "^" : ""}${body}]`;
    // A lookahead, because overlapping alternatives under a repeat would backtrack exponentially.
    return `(?${negated ? "!" : "="}[${body}]|${complements.join("|")})[^]`;
  }

  #classItem(flags: Flags): ClassItem {
    if (!this.#take(/\\/y)) return this.#character();
    const code = this.#take(/x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}/y);
    if (code) return Number.parseInt(code[0].slice(1), 16);
    const octal = this.#take(/[0-7]{1,3}/y);
    if (octal) return Number.parseInt(octal[0], 8);
    const letter = this.#take(/[A-Za-z89]/y)?.[0];
    if (letter === undefined) return this.#character();
    const body = shorthands[letter.toLowerCase()]?.[flags.has("a") ? 1 : 0];
    if (body !== undefined) return { body, negated: letter < "a" };
    const control = controls[letter];
    if (control === undefined) throw new Error("it has an unknown escape, a backslash before a letter");
    return control;
  }

  #character(): number {
    const found = this.#take(/./suy);
    if (!found) throw new Error("it ends in a backslash");
    return found[0].codePointAt(0) as number;
  }

  #otherCases(first: number, last: number, flags: Flags): string {
    if (this.#ignoreCase || !flags.has("i")) return "";
    let others = "";
    for (let code = first; code <= last; code++) {
      const character = String.fromCodePoint(code);
      for (const other of [character.toLowerCase(), character.toUpperCase()]) {
        if (other !== character && other.length === character.length) others += literal(other.codePointAt(0) as number);
      }
    }
    return others;
  }
}

/** A lookahead never gives back what it took. */
function atomic(pieces: readonly Piece[]): Piece[] {
  const group = Symbol();
  return ["(?=", { opens: group }, ...pieces, "))", { repeats: group }];
}

function literal(code: number): string {
  const character = String.fromCodePoint(code);
  return /\w/.test(character) ? character : `\\u{${code.toString(16)}}`;
}
