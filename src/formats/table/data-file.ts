import { UserError } from "../../util/errors.js";
import { type SeekableSource, unpacked } from "../byte-source.js";
import { encodingNamed } from "../encodings.js";
import { Utf8Text } from "../utf8-text.js";
import type { DataFile } from "./format.js";
import type { ReadOptions } from "./options.js";

export const headBytes = 4096;
const maxLineLength = 16 * 2 ** 20;

export class OpenFile implements DataFile {
  readonly file: string;
  readonly path: string | undefined;
  readonly size: number;
  readonly slice: SeekableSource["slice"];
  readonly chunks: SeekableSource["chunks"];
  readonly head: string;
  readonly gzip: boolean;
  readonly text: Utf8Text;
  /** Why `textHead` is empty, if the file is no text. */
  textError: UserError | undefined;
  #textHead: string | undefined;
  readonly #wholeLines: boolean;

  constructor(source: SeekableSource, options: ReadOptions) {
    this.file = source.file;
    this.#wholeLines = options.whole_lines ?? false;
    this.path = source.path;
    this.size = source.size;
    this.slice = source.slice;
    this.chunks = source.chunks;
    this.head = source.slice(0, headBytes).toString("latin1");
    this.gzip = this.head.startsWith("\x1f\x8b");
    const encoding = options.encoding && encodingNamed(options.encoding);
    this.text = new Utf8Text(this.gzip ? unpacked(source, "Gunzip") : source, encoding, options.whole_lines);
  }

  get textHead(): string {
    if (this.#textHead !== undefined) return this.#textHead;
    let start = "";
    try {
      for (const chunk of this.text.chunks()) {
        start += chunk.toString("latin1", 0, headBytes);
        if (start.length >= headBytes) break;
      }
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      [start, this.textError] = ["", error];
    }
    this.#textHead = start;
    return start;
  }

  *lines(): Generator<string> {
    let rest = "";
    let count = 0;
    let afterReturn = false;
    for (const chunk of this.text.chunks()) {
      if (chunk.length === 0) continue;
      const lines = chunk.toString("utf8", afterReturn && chunk[0] === 0x0a ? 1 : 0).split(/\r\n|\n|\r/);
      afterReturn = chunk.at(-1) === 0x0d;
      lines[0] = rest + lines[0];
      rest = lines.pop() as string;
      count += lines.length;
      yield* lines;
      if (rest.length > maxLineLength) {
        const message = `The line is longer than ${maxLineLength / 2 ** 20} MiB, which is the limit.`;
        throw new UserError({ message, at: { file: this.file, line: count + 1 } });
      }
    }
    // DOS ends a text with Ctrl-Z.
    if (rest !== "" && rest !== "\x1a" && !this.#wholeLines) yield rest.endsWith("\x1a") ? rest.slice(0, -1) : rest;
  }
}
