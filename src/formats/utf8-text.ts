import { isAscii, isUtf8 } from "node:buffer";
import { UserError } from "../util/errors.js";
import { type ByteSource, chunksBetween, type SeekableSource } from "./byte-source.js";
import {
  type Decoder,
  decoderFor,
  fallbackCodePage,
  firstLineNotUtf8,
  foreignMessage,
  foreignWord,
  holdsUtf8,
  markedEncoding,
} from "./encodings.js";

const nothing = Buffer.alloc(0);
const [lineFeed, carriageReturn] = [0x0a, 0x0d];

const otherCodePages = ["windows-1251", "windows-1253", "gbk", "big5", "shift_jis", "euc-kr"];

/** Where a text ended, with all that it takes to decode what is added to it. */
export interface TextEnd {
  /** In bytes of the file. */
  readonly offset: number;
  readonly encoding: string;
  /** `ascii`: nothing has shown the encoding yet. `guessed`: it is the fallback code page. */
  readonly certainty: "known" | "ascii" | "guessed";
  /** A line feed that comes next is the second half of a line end. */
  readonly afterReturn: boolean;
}

/** A text in any encoding as UTF-8, in chunks of whole characters. */
export class Utf8Text implements ByteSource {
  readonly file: string;
  /** The encoding found so far: a code page shows only at its first character beyond ASCII. */
  encoding = "utf-8";
  /** Set once the text has been read to its end, if a later read can go on from there. */
  end: TextEnd | undefined;
  readonly #source: ByteSource | SeekableSource;
  readonly #given: string | undefined;
  readonly #mayBeCut: boolean;

  /** A byte-order mark outranks the `given` encoding. With `mayBeCut`, half a character at the end is dropped. */
  constructor(source: ByteSource, given?: string, mayBeCut = false) {
    this.file = source.file;
    this.#source = source;
    this.#given = given;
    this.#mayBeCut = mayBeCut;
  }

  chunks(): Generator<Buffer> {
    return this.#decode(this.#source.chunks());
  }

  /** What has been added since the text had this end. */
  after(end: TextEnd): ByteSource | undefined {
    const source = this.#source;
    if (!("slice" in source) || source.size < end.offset) return undefined;
    return { file: this.file, chunks: () => this.#decode(chunksBetween(source.slice, end.offset, source.size), end) };
  }

  *#decode(chunks: Iterable<Buffer>, from?: TextEnd): Generator<Buffer> {
    let decode = from && from.encoding !== "utf-8" ? this.#switchTo(from.encoding) : undefined;
    let state: TextEnd["certainty"] | "start" = from?.certainty ?? "start";
    let carried: Buffer = nothing;
    let offset = from?.offset ?? 0;
    let lastByte = from?.afterReturn ? carriageReturn : undefined;
    let skipsLineFeed = from?.afterReturn ?? false;
    for (const chunk of chunks) {
      let bytes = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk;
      carried = nothing;
      if (state === "start") {
        const marked = markedEncoding(bytes);
        const known = marked?.markLength ? marked.encoding : (this.#given ?? marked?.encoding);
        state = known ? "known" : "ascii";
        if (known && known !== "utf-8") decode = this.#switchTo(known);
        offset = marked?.markLength ?? 0;
        if (offset > 0) bytes = bytes.subarray(offset);
      }
      if (!decode && !isAscii(bytes)) {
        const whole = bytes.subarray(0, wholeCharacters(bytes));
        // The reader of this text reports binary data with its place.
        if (isUtf8(whole) || isBinary(bytes)) {
          if (!isAscii(whole)) state = "known";
          carried = bytes.subarray(whole.length);
          bytes = whole;
        } else if (state === "known") throw this.#mixed(offset, whole);
        else [state, decode] = ["guessed", this.#switchTo(fallbackCodePage)];
      }
      if (state === "guessed") this.#checkGuess(offset, bytes);
      offset += bytes.length;
      const text = decode ? Buffer.from(decode(bytes, false)) : bytes;
      lastByte = text.at(-1) ?? lastByte;
      yield skipsLineFeed && text[0] === lineFeed ? text.subarray(1) : text;
      skipsLineFeed &&= text.length === 0;
    }
    // ISO-2022 has modes that outlast a line, and a decoder that holds half a character would lose it.
    const isClean =
      carried.length === 0 && !this.encoding.startsWith("iso-2022") && !(decode && this.#mayBeCut && holdsPart(decode));
    const certainty = state;
    if ("slice" in this.#source && certainty !== "start" && isClean)
      this.end = { offset, encoding: this.encoding, certainty, afterReturn: lastByte === carriageReturn };
    if (this.#mayBeCut) return;
    if (carried.length > 0 && state === "known") throw this.#mixed(offset, carried);
    if (carried.length > 0) decode = this.#switchTo(fallbackCodePage);
    if (decode) yield Buffer.from(decode(carried, true));
  }

  #switchTo(encoding: string): Decoder {
    this.encoding = encoding;
    return decoderFor(encoding, this.file);
  }

  #checkGuess(offset: number, bytes: Buffer): void {
    if (isAscii(bytes) || isBinary(bytes)) return;
    const foreign = foreignWord(bytes);
    if (foreign) {
      const readings = otherCodePages
        .map((name) => `${name} gives "${new TextDecoder(name).decode(foreign.word).slice(0, 12)}"`)
        .filter((reading) => !/[\ufffd\p{Cc}]/u.test(reading));
      throw new UserError({
        message: foreignMessage,
        at: { file: this.file, line: this.#lineAt(offset + foreign.index) },
        hint: `Set \`encoding\`${readings.length > 0 ? `: ${readings.join(", ")}` : " if it is text at all"}.`,
      });
    }
    if (holdsUtf8(bytes)) throw this.#mixed(offset, bytes);
  }

  #mixed(offset: number, bytes: Buffer): UserError {
    return new UserError({
      message: "The file mixes UTF-8 with another encoding, or is damaged.",
      at: { file: this.file, line: this.#lineAt(offset) + (isUtf8(bytes) ? 0 : firstLineNotUtf8(bytes) - 1) },
      hint: "Save all of it as UTF-8, or set `encoding`.",
    });
  }

  /** Lines are counted only for a message, by reading again. */
  #lineAt(offset: number): number {
    let line = 1;
    let previous = 0;
    let left = offset;
    for (const chunk of this.#source.chunks()) {
      for (const byte of chunk.subarray(0, left)) {
        if (byte === 0x0d || (byte === 0x0a && previous !== 0x0d)) line++;
        previous = byte;
      }
      left -= chunk.length;
      if (left <= 0) break;
    }
    return line;
  }
}

/** NULs alone may be padding in a text. */
const isBinary = (bytes: Buffer): boolean => bytes.includes(0) && bytes.some((byte) => byte > 0 && byte < 0x09);

function holdsPart(decode: Decoder): boolean {
  try {
    return decode(nothing, true) !== "";
  } catch {
    return true;
  }
}

/** The length of the bytes without a UTF-8 character that the next chunk would complete. */
function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back] as number;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < (byte < 0xe0 ? 2 : byte < 0xf0 ? 3 : 4) ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}
