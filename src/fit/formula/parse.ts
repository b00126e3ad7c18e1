import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import { functions } from "./functions.js";

export type Operator = "+" | "-" | "*" | "/" | "^";

export type Term =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "x" }
  | { readonly kind: "parameter"; readonly place: number }
  | { readonly kind: "call"; readonly name: string; readonly argument: Term }
  | { readonly kind: Operator; readonly left: Term; readonly right: Term };

export interface Formula {
  readonly root: Term;
  /** The parameters as they are written, in the order of their first use. */
  readonly names: readonly string[];
  readonly usesX: boolean;
}

const longestFormula = 1000;
const tokenPattern = /(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?:(?:np|numpy|math)\.)?[\p{L}_][\p{L}\p{M}\d_]*|\*\*|\S/gu;
/** Signs that come along when a formula is copied from a paper. */
const spellings: Readonly<Record<string, string>> = { "**": "^", "−": "-", "·": "*", "×": "*", π: "pi" };

/**
 * Reads arithmetic with the precedence of mathematics and Python: `-x^2` is `-(x^2)`, and `a^b^c` is `a^(b^c)`.
 * `variables` are the names that stand for x.
 */
export function parseFormula(text: string, variables: readonly string[]): Formula {
  if (text.length > longestFormula) throw new UserError(`A formula may have up to ${longestFormula} characters.`);
  return new Parser(text, variables).parse();
}

class Parser {
  readonly #tokens: { readonly text: string; readonly index: number }[];
  readonly #names: string[] = [];
  #usesX = false;
  #at = 0;

  constructor(
    readonly text: string,
    readonly variables: readonly string[],
  ) {
    this.#tokens = Array.from(text.matchAll(tokenPattern), ({ 0: token, index }) => ({
      text: Object.hasOwn(spellings, token) ? (spellings[token] as string) : token.replace(/^[a-z]+\./, ""),
      index,
    }));
  }

  parse(): Formula {
    if (this.#peek() === "y" && this.#tokens[1]?.text === "=") this.#at = 2;
    const root = this.#sum();
    if (this.#peek() !== undefined) throw this.#unexpected("an operator");
    return { root, names: this.#names, usesX: this.#usesX };
  }

  #sum(): Term {
    return this.#chain(["+", "-"], () => this.#chain(["*", "/"], () => this.#signed()));
  }

  #chain(operators: readonly Operator[], operand: () => Term): Term {
    let left = operand();
    for (;;) {
      const kind = operators.find((operator) => this.#take(operator));
      if (!kind) return left;
      left = { kind, left, right: operand() };
    }
  }

  #signed(): Term {
    if (this.#take("+")) return this.#signed();
    if (this.#take("-")) {
      const right = this.#signed();
      if (right.kind === "number") return { kind: "number", value: -right.value };
      return { kind: "*", left: { kind: "number", value: -1 }, right };
    }
    // Elsewhere `e` is a parameter, such as the fifth of a, b, c, d and e.
    if (this.#peek() === "e" && this.#tokens[this.#at + 1]?.text === "^" && !this.variables.includes("e")) {
      this.#at += 2;
      return { kind: "call", name: "exp", argument: this.#signed() };
    }
    const left = this.#atom();
    return this.#take("^") ? { kind: "^", left, right: this.#signed() } : left;
  }

  #atom(): Term {
    if (this.#take("(")) return this.#closed();
    const name = this.#peek() ?? "";
    const isNumber = /^\.?\d/.test(name);
    if (!isNumber && !/^[\p{L}_]/u.test(name)) throw this.#unexpected("a number, a name or (");
    this.#at++;
    if (isNumber) return { kind: "number", value: Number(name) };
    if (this.#take("(")) {
      if (functions.has(name)) return { kind: "call", name, argument: this.#closed() };
      const known = [...functions.keys()];
      throw new UserError({
        message: `The formula "${this.text}" calls "${name}", which is not a function.`,
        hint: `${(name.length > 1 && didYouMean(name, known)) || `There are ${known.join(", ")}.`} To multiply, write *.`,
      });
    }
    if (this.variables.includes(name)) {
      this.#usesX = true;
      return { kind: "x" };
    }
    if (functions.has(name)) throw this.#unexpected(`( after ${name}`);
    if (name === "pi") return { kind: "number", value: Math.PI };
    if (!this.#names.includes(name)) this.#names.push(name);
    return { kind: "parameter", place: this.#names.indexOf(name) };
  }

  #closed(): Term {
    const inner = this.#sum();
    if (!this.#take(")")) throw this.#unexpected("an operator or )");
    return inner;
  }

  #peek(): string | undefined {
    return this.#tokens[this.#at]?.text;
  }

  #take(text: string): boolean {
    const matches = this.#peek() === text;
    if (matches) this.#at++;
    return matches;
  }

  #unexpected(expected: string): UserError {
    const token = this.#tokens[this.#at];
    const found = token ? `has "${token.text}" at character ${token.index + 1}` : "ends";
    return new UserError({
      message: `The formula "${this.text}" ${found}, where it needs ${expected}.`,
      hint: token && "Write a product as 2*x, a power as x^2 and a fraction as 0.5.",
    });
  }
}
