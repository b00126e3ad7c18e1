import { UserError } from "../util/errors.js";
import type { ByteSource } from "./byte-source.js";

/** Objects are maps, which keep the order of keys such as "2" and "1". Whole numbers past 2^53 are bigints. */
export type Json = string | number | bigint | boolean | null | Json[] | Map<string, Json>;

const maxDepth = 100;
const maxValueLength = 16 * 2 ** 20;

const stringEnd = /["\\\n\r]/g;
const wordEnd = /[^-+.\w]/g;
const numeral = /^-?(?:0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$/;
const words = new Map<string, Json>([
  ["true", true],
  ["false", false],
  ["null", null],
  ["NaN", null],
  ["Infinity", Number.POSITIVE_INFINITY],
  ["-Infinity", Number.NEGATIVE_INFINITY],
]);

/**
 * Walks a JSON text of any size. Unlike `JSON.parse` it knows lines, keeps long whole numbers exact, and takes the
 * `NaN` and `Infinity` that Python writes.
 */
export class JsonParser {
  line = 1;
  readonly #file: string;
  readonly #chunks: Iterator<Buffer>;
  #text = "";
  #at = 0;
  /** The characters that came before `#text`. */
  #passed = 0;
  #depth = 0;
  #afterReturn = false;

  /** `text` is UTF-8 in chunks of whole characters. */
  constructor(text: ByteSource) {
    this.#file = text.file;
    this.#chunks = text.chunks()[Symbol.iterator]();
  }

  /** The first character of what comes next, or "" at the end. */
  peek(): string {
    for (;;) {
      if (this.#at >= this.#text.length && !this.#readMore()) return "";
      const next = this.#text[this.#at] as string;
      if (next === "\r" || (next === "\n" && !this.#afterReturn)) this.line++;
      this.#afterReturn = next === "\r";
      if (next !== " " && next !== "\n" && next !== "\r" && next !== "\t") return next;
      this.#at++;
    }
  }

  /** The next value, whole. */
  value(): Json {
    return this.#value(this.#passed + this.#at + maxValueLength);
  }

  /** Passes over the next value, whatever its size. */
  skip(): void {
    const next = this.peek();
    if (next === "{" || next === "[") for (const _ of next === "{" ? this.members() : this.elements()) this.skip();
    else this.value();
  }

  /** Stops before each element of the array that comes next. The caller reads or skips it. */
  *elements(): Generator<void> {
    for (let more = this.#open("]"); more; more = this.#goesOn("]")) yield;
  }

  /** Gives each key of the object that comes next. The caller reads or skips its value. */
  *members(): Generator<string> {
    for (let more = this.#open("}"); more; more = this.#goesOn("}")) yield this.#key();
  }

  refuse(message: string, hint?: string): never {
    throw new UserError({ message, at: { file: this.#file, line: this.line }, hint });
  }

  #value(limit: number): Json {
    const next = this.peek();
    if (this.#passed + this.#at > limit) this.#tooLong();
    if (next === '"') return this.#string();
    if (next === "[") {
      const array: Json[] = [];
      for (let more = this.#open("]"); more; more = this.#goesOn("]")) array.push(this.#value(limit));
      return array;
    }
    if (next !== "{") return this.#word();
    const object = new Map<string, Json>();
    for (let more = this.#open("}"); more; more = this.#goesOn("}")) {
      const key = this.#key();
      if (object.has(key)) this.refuse(`The key ${JSON.stringify(key)} occurs twice in one object.`);
      object.set(key, this.#value(limit));
    }
    return object;
  }

  #open(closing: string): boolean {
    this.peek();
    this.#at++;
    if (++this.#depth > maxDepth) this.refuse(`The JSON is nested more than ${maxDepth} deep, which is the limit.`);
    return this.peek() !== closing || this.#goesOn(closing);
  }

  #goesOn(closing: string): boolean {
    const next = this.peek();
    if (next !== "," && next !== closing) this.#expected(`"," or "${closing}"`);
    this.#at++;
    // A comma before the closing bracket is not JSON, but loggers write it and it can mean only one thing.
    if (next === "," && this.peek() !== closing) return true;
    if (next === ",") this.#at++;
    this.#depth--;
    return false;
  }

  #key(): string {
    if (this.peek() !== '"') this.#expected("a key in double quotes");
    const key = this.#string();
    if (this.peek() !== ":") this.#expected('":"');
    this.#at++;
    return key;
  }

  #string(): string {
    let escaped = false;
    let length = this.#find(stringEnd, 1);
    for (; this.#text[this.#at + length] === "\\"; length = this.#find(stringEnd, length + 2)) escaped = true;
    if (this.#text[this.#at + length] !== '"') this.refuse("A text is not closed: the JSON is damaged or cut short.");
    const start = this.#at;
    this.#at += length + 1;
    if (!escaped) return this.#text.slice(start + 1, start + length);
    try {
      return JSON.parse(this.#text.slice(start, this.#at));
    } catch {
      return this.refuse("A text holds a backslash or a control character that JSON does not allow.");
    }
  }

  #word(): Json {
    const length = this.#find(wordEnd, 0);
    const word = this.#text.slice(this.#at, this.#at + length);
    const match = numeral.exec(word);
    if (!match && !words.has(word)) this.#expected("a value");
    this.#at += length;
    if (!match) return words.get(word) ?? null;
    const value = Number(word);
    return match[1] || match[2] || Number.isSafeInteger(value) || length > 400 ? value : BigInt(word);
  }

  /** How far from here the pattern next matches, at `from` or later; the end of the text if it never does. */
  #find(pattern: RegExp, from: number): number {
    for (let searched = from; ; ) {
      pattern.lastIndex = this.#at + searched;
      if (pattern.test(this.#text)) return pattern.lastIndex - 1 - this.#at;
      searched = Math.max(searched, this.#text.length - this.#at);
      if (searched > maxValueLength) this.#tooLong();
      if (!this.#readMore()) return this.#text.length - this.#at;
    }
  }

  #readMore(): boolean {
    for (;;) {
      const { done, value } = this.#chunks.next();
      if (done) return false;
      if (value.length === 0) continue;
      this.#passed += this.#at;
      this.#text = this.#text.slice(this.#at) + value.toString();
      this.#at = 0;
      return true;
    }
  }

  #expected(what: string): never {
    if (this.peek() === "") this.refuse(`The JSON ends where ${what} should follow: the file is cut short.`);
    const found = this.#text.slice(this.#at, this.#at + 20).split(/[\r\n]/)[0];
    this.refuse(`This is not valid JSON: expected ${what}, but found ${JSON.stringify(found)}.`);
  }

  #tooLong(): never {
    this.refuse(`One record or list is longer than ${maxValueLength / 2 ** 20} MiB, which is the limit.`);
  }
}
