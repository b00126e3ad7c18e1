import { UserError } from "../util/errors.js";
import { maxTreeDepth, type Scalar, type Tree, tooDeep } from "./tree.js";

const words: Readonly<Record<string, Scalar>> = {
  true: true,
  false: false,
  null: null,
  NaN: Number.NaN,
  Infinity: Number.POSITIVE_INFINITY,
  "-Infinity": Number.NEGATIVE_INFINITY,
};

/** Reads JSON as Python does. `JSON.parse` would lose the order of keys, long integers, and the `.0` of a float. */
export function parseJson(text: string, file: string): Tree {
  let at = 0;
  const line = (): number => text.slice(0, at).split(/\r\n?|\n/).length;

  function expected(what: string): never {
    const found = at < text.length ? JSON.stringify(text.slice(at, at + 12)) : "the end of the file";
    throw new UserError({ message: `This is not JSON: expected ${what}, found ${found}.`, at: { file, line: line() } });
  }

  function peek(): string | undefined {
    while (text[at] === " " || text[at] === "\n" || text[at] === "\r" || text[at] === "\t") at++;
    return text[at];
  }

  function skip(character: string): boolean {
    if (peek() !== character) return false;
    at++;
    return true;
  }

  function string(): string {
    if (peek() !== '"') expected("a text in double quotes");
    let end = at + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    try {
      const value: string = JSON.parse(text.slice(at, end + 1));
      at = end + 1;
      return value;
    } catch {
      return expected("a text that ends on its line, with each backslash doubled");
    }
  }

  function members(close: string, member: () => void): void {
    if (skip(close)) return;
    do member();
    while (skip(","));
    if (!skip(close)) expected(`a comma or ${close}`);
  }

  const token = /true|false|null|NaN|-?Infinity|(-?(?:0|[1-9]\d*))((?:\.\d+)?(?:[eE][-+]?\d+)?)/y;

  function value(depth: number): Tree {
    if (depth > maxTreeDepth) throw tooDeep(file, line());
    if (skip("[")) {
      const list: Tree[] = [];
      members("]", () => list.push(value(depth + 1)));
      return list;
    }
    if (skip("{")) {
      const map = new Map<Scalar, Tree>();
      members("}", () => map.set(string(), skip(":") ? value(depth + 1) : expected("a colon")));
      return map;
    }
    if (peek() === '"') return string();
    token.lastIndex = at;
    const [whole, integer, fraction] = token.exec(text) ?? expected("a value");
    at = token.lastIndex;
    if (integer === undefined) return words[whole] as Scalar;
    return fraction ? Number(whole) : BigInt(whole);
  }

  const tree = value(0);
  if (peek() !== undefined) expected("nothing more");
  return tree;
}
