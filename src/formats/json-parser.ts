import { UserError } from "../util/errors.js";

/** Objects are maps, which keep the order of keys such as "2" and "1". */
export type Json = string | number | bigint | boolean | null | Json[] | Map<string, Json>;

/** Where the readers of JSON differ. */
export interface JsonDialect {
  readonly maxDepth: number;
  /** In characters, for a value that is read whole. */
  readonly maxValueLength: number;
  /** Takes a comma before a closing bracket, and a bare tab in a text: loggers write them, and they mean one thing. */
  readonly lenient: boolean;
  readonly repeatedKey: "refuse" | "last wins";
  readonly nan: number | null;
  wholeNumber(digits: string): number | bigint;
}

const stringEnd = /["\\\n\r]/g;
const wordEnd = /[^-+.\w]/g;
const numeral = /^-?(?:0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$/;
const words = new Map<string, Json>([
  ["true", true],
  ["false", false],
  ["null", null],
  ["NaN", Number.NaN],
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
  readonly #chunks: Iterator<Buffer | string>;
  readonly #dialect: JsonDialect;
  #text = "";
  #at = 0;
  /** The characters that came before `#text`. */
  #passed = 0;
  #depth = 0;
  #afterReturn = false;

  /** `chunks` hold whole characters, in UTF-8 if they are bytes. */
  constructor(file: string, chunks: Iterable<Buffer | string>, dialect: JsonDialect) {
    this.#file = file;
    this.#chunks = chunks[Symbol.iterator]();
    this.#dialect = dialect;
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
    return this.#value(this.#passed + this.#at + this.#dialect.maxValueLength);
  }

  /** Refuses anything but the end of the text. */
  end(): void {
    if (this.peek() !== "") this.#expected("nothing more");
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
      if (object.has(key) && this.#dialect.repeatedKey === "refuse")
        this.refuse(`The key ${JSON.stringify(key)} occurs twice in one object.`);
      object.set(key, this.#value(limit));
    }
    return object;
  }

  #open(closing: string): boolean {
    this.peek();
    this.#at++;
    const { maxDepth } = this.#dialect;
    if (++this.#depth > maxDepth)
      this.refuse(`The JSON is nested more than ${maxDepth} levels deep, which is the limit.`);
    return this.peek() !== closing || this.#goesOn(closing);
  }

  #goesOn(closing: string): boolean {
    const next = this.peek();
    if (next !== "," && next !== closing) this.#expected(`"," or "${closing}"`);
    this.#at++;
    if (next === "," && (!this.#dialect.lenient || this.peek() !== closing)) return true;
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
    if (!escaped && this.#dialect.lenient) return this.#text.slice(start + 1, start + length);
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
    if (!match) return word === "NaN" ? this.#dialect.nan : (words.get(word) ?? null);
    return match[1] || match[2] ? Number(word) : this.#dialect.wholeNumber(word);
  }

  /** How far from here the pattern next matches, at `from` or later; the end of the text if it never does. */
  #find(pattern: RegExp, from: number): number {
    for (let searched = from; ; ) {
      pattern.lastIndex = this.#at + searched;
      if (pattern.test(this.#text)) return pattern.lastIndex - 1 - this.#at;
      searched = Math.max(searched, this.#text.length - this.#at);
      if (searched > this.#dialect.maxValueLength) this.#tooLong();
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
    this.refuse(`One record or list is longer than ${this.#dialect.maxValueLength / 2 ** 20} MiB, which is the limit.`);
  }
}
