import { type Engine, isSymbol, keywordAt, nextToken, type Token } from "./tokens.js";

export interface Statement {
  readonly sql: string;
  readonly line: number;
  /** Its first words in lower case, joined by spaces. */
  readonly opening: string;
}

const routines = /^(create( (?!table\b|view\b|index\b)\S+)*? (trigger|procedure|function|event)|begin not atomic)\b/;
const otherBlocks = new Set(["if", "loop", "while", "repeat", "case", "for"]);
const openingOf = (tokens: readonly Token[]): string =>
  tokens
    .slice(0, 12)
    .flatMap(({ kind, value }) => (kind === "word" ? value.toLowerCase() : []))
    .join(" ");

/** Follows one statement's tokens, to tell the semicolon that ends it from those in the body of a trigger or routine. */
class Nesting {
  readonly tokens: Token[] = [];
  readonly #engine: Engine;
  #parentheses = 0;
  #blocks = 0;
  /** MySQL's IF ... END IF may be a whole body, with no BEGIN around it. */
  #ifs = 0;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  get isOpen(): boolean {
    return this.#parentheses > 0 || this.#blocks > 0 || this.#ifs > 0;
  }

  add(token: Token, following: () => Token | undefined): void {
    const { tokens } = this;
    const at = tokens.push(token) - 1;
    if (isSymbol(token, "(")) this.#parentheses++;
    if (isSymbol(token, ")")) this.#parentheses--;
    const word = this.#parentheses > 0 ? "" : keywordAt(tokens, at);
    if (!["begin", "atomic", "end", "if"].includes(word) || !routines.test(openingOf(tokens))) return;
    const before = isSymbol(tokens[at - 1], ";") ? ";" : keywordAt(tokens, at - 1);
    const opens = {
      sqlite: word === "begin" && this.#blocks === 0,
      postgresql: word === "atomic" && before === "begin",
      mysql: word === "begin" || (word === "atomic" && at === 2),
    };
    if (opens[this.#engine]) this.#blocks++;
    // The END of a CASE expression never follows a semicolon.
    else if (word === "end" && [";", "begin", "atomic"].includes(before)) {
      const closed = following()?.value.toLowerCase() ?? "";
      if (!otherBlocks.has(closed)) this.#blocks--;
      else if (closed === "if" && this.#blocks === 0) this.#ifs--;
    } else if (word === "if" && this.#blocks === 0) {
      if (before === "row" || (this.#ifs > 0 && [";", "then", "else"].includes(before))) this.#ifs++;
    }
  }
}

/** The statements of a script. MySQL's DELIMITER lines are understood, but a trigger's body needs none. */
export function splitStatements(script: string, engine: Engine): Statement[] {
  const statements: Statement[] = [];
  let nesting = new Nesting(engine);
  let delimiter = ";";
  let [line, counted] = [1, 0];
  const finish = (end: number): void => {
    const first = nesting.tokens[0];
    if (!first) return;
    for (; counted < first.start; counted++) if (script[counted] === "\n") line++;
    statements.push({ sql: script.slice(first.start, end), line, opening: openingOf(nesting.tokens) });
    nesting = new Nesting(engine);
  };

  let at = 0;
  for (let token = nextToken(script, at, engine); token; token = nextToken(script, at, engine)) {
    const { kind, start, end, value } = token;
    if (engine === "mysql" && nesting.tokens.length === 0 && kind === "word" && /^delimiter$/i.test(value)) {
      const [text = "", chosen = ";"] = /^[ \t]*(\S+)/.exec(script.slice(end, end + 80)) ?? [];
      [delimiter, at] = [chosen, end + text.length];
      continue;
    }
    // A delimiter such as $$ may be stuck to the word before it.
    const offset = ["word", "number", "symbol"].includes(kind)
      ? script.slice(start, end + delimiter.length - 1).indexOf(delimiter)
      : -1;
    if (offset >= 0 && (delimiter !== ";" || !nesting.isOpen)) {
      if (offset > 0) nesting.tokens.push(token);
      finish(offset > 0 ? start + offset : at);
      at = start + offset + delimiter.length;
    } else {
      nesting.add(token, () => nextToken(script, end, engine));
      at = end;
    }
  }
  finish(at);
  return statements;
}
