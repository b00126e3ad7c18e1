import { isAscii, isUtf8 } from "node:buffer";
import { UserError } from "../util/errors.js";

export interface ByteOrder {
  readonly encoding: "utf-8" | "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";
  /** The length of the byte-order mark; 0 where the pattern of zero bytes gave the encoding away. */
  readonly markLength: number;
}

/** The code page assumed for text that is not UTF-8. It covers Latin-1. */
export const fallbackCodePage = "windows-1252";

/** The encoding that a text's first bytes mark or betray. Undefined leaves UTF-8 or a code page. */
export function markedEncoding(bytes: Uint8Array): ByteOrder | undefined {
  const first = bytes[0];
  const second = bytes[1];
  if (first === 0xef && second === 0xbb && bytes[2] === 0xbf) return { encoding: "utf-8", markLength: 3 };
  if (first === 0xff && second === 0xfe) {
    const wide = bytes[2] === 0 && bytes[3] === 0;
    return wide ? { encoding: "utf-32le", markLength: 4 } : { encoding: "utf-16le", markLength: 2 };
  }
  if (first === 0xfe && second === 0xff) return { encoding: "utf-16be", markLength: 2 };
  if (first === 0 && second === 0 && bytes[2] === 0xfe && bytes[3] === 0xff) {
    return { encoding: "utf-32be", markLength: 4 };
  }
  return unmarkedUtf16(bytes);
}

/** Digits, separators and line ends have a zero byte each in UTF-16, always on the same side. */
function unmarkedUtf16(bytes: Uint8Array): ByteOrder | undefined {
  const pairs = Math.min(bytes.length >> 1, 512);
  let little = 0;
  let big = 0;
  for (let at = 0; at < pairs * 2; at += 2) {
    if (bytes[at + 1] === 0 && bytes[at] !== 0) little++;
    else if (bytes[at] === 0 && bytes[at + 1] !== 0) big++;
  }
  if (little * 2 > pairs && little > big * 8) return { encoding: "utf-16le", markLength: 0 };
  if (big * 2 > pairs && big > little * 8) return { encoding: "utf-16be", markLength: 0 };
  return undefined;
}

/** Whether the bytes hold a well-formed UTF-8 character beyond ASCII, which text in a code page hardly ever does. */
export function holdsUtf8(bytes: Uint8Array): boolean {
  if (isAscii(bytes)) return false;
  for (let at = 0; at < bytes.length; at++) {
    const lead = bytes[at] as number;
    if (lead < 0xc2 || lead > 0xf4) continue;
    if (isUtf8(bytes.subarray(at, at + (lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4)))) return true;
  }
  return false;
}

/** What Western text never holds: bytes that Windows-1252 leaves unused, or whole words outside ASCII. */
const foreignBytes = /[\x81\x8d\x8f\x90\x9d]|([\x80-\xff])(?!\1{3})[\x80-\xff]{3}|[\x82\x83\x86-\x89][\xa1-\xff]/;

export const foreignMessage = "The file is neither UTF-8 nor Western European text.";

/** The first word that shows bytes not to be in the fallback code page. */
export function foreignWord(bytes: Buffer): { index: number; word: Buffer } | undefined {
  const text = bytes.toString("latin1");
  const index = text.search(foreignBytes);
  if (index < 0) return undefined;
  const word = wordAround(text, index);
  return isUtf8(word) ? undefined : { index, word };
}

function wordAround(latin1: string, index: number): Buffer {
  const before = /[@-\xff]*$/.exec(latin1.slice(Math.max(0, index - 60), index))?.[0] ?? "";
  const after = /^[@-\xff]*/.exec(latin1.slice(index, index + 120))?.[0] ?? "";
  return Buffer.from(before + after, "latin1");
}

/** The line of the first bytes that are not UTF-8. */
export function firstLineNotUtf8(bytes: Uint8Array): number {
  let line = 1;
  for (let start = 0, at = 0; at < bytes.length; at++) {
    if (bytes[at] !== 0x0a && (bytes[at] !== 0x0d || bytes[at + 1] === 0x0a)) continue;
    if (!isUtf8(bytes.subarray(start, at))) break;
    start = at + 1;
    line++;
  }
  return line;
}

/** Decodes a text piece by piece; a call with `last` checks that it does not end inside a character. */
export type Decoder = (bytes: Uint8Array, last: boolean) => string;

/** The standard name for a user's spelling of an encoding, if it is known. */
export function encodingNamed(label: string): string | undefined {
  const name = label.trim().toLowerCase().replaceAll("_", "-");
  const wide = /^utf-?(16|32)-?(le|be)?$/.exec(name);
  if (wide) return `utf-${wide[1]}${wide[2] ?? "le"}`;
  const standard = { "utf-8-sig": "utf-8", ansi: fallbackCodePage, "mac-roman": "macintosh", cp932: "shift_jis" };
  try {
    return new TextDecoder(new Map(Object.entries(standard)).get(name) ?? name.replace(/^latin-/, "latin")).encoding;
  } catch {
    return undefined;
  }
}

export function decoderFor(encoding: string, file: string): Decoder {
  const decode = encoding.startsWith("utf-32") ? utf32Decoder(encoding === "utf-32le") : standardDecoder(encoding);
  return (bytes, last) => {
    try {
      return decode(bytes, last);
    } catch (cause) {
      const message = `The file is not valid ${encoding.toUpperCase()} text: it is damaged, cut short or in another encoding.`;
      throw new UserError({ message, at: { file } }, { cause });
    }
  };
}

function standardDecoder(encoding: string): Decoder {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  // Always as a stream: otherwise some Node releases read Windows-1252 as Latin-1, which loses "€" and curly quotes.
  return (bytes, last) => decoder.decode(bytes, { stream: true }) + (last ? decoder.decode() : "");
}

function utf32Decoder(littleEndian: boolean): Decoder {
  let rest: Uint8Array = new Uint8Array();
  return (bytes, last) => {
    const all = Buffer.concat([rest, bytes]);
    let text = "";
    let at = 0;
    for (; at + 4 <= all.length; at += 4) {
      text += String.fromCodePoint(littleEndian ? all.readUInt32LE(at) : all.readUInt32BE(at));
    }
    rest = all.subarray(at);
    if (last && rest.length > 0) throw new RangeError("The last character is incomplete.");
    return text;
  };
}
