import { isUtf8 } from "node:buffer";
import { closeSync, constants, fstatSync, openSync, readFileSync } from "node:fs";
import { fromSnapshot } from "../util/config-snapshot.js";
import { codeOf, messageOf, UserError } from "../util/errors.js";
import {
  decoderFor,
  fallbackCodePage,
  firstLineNotUtf8,
  foreignMessage,
  foreignWord,
  holdsUtf8,
  markedEncoding,
} from "./encodings.js";

const defaultMaxBytes = 16 * 2 ** 20;

const causes: Readonly<Record<string, string>> = {
  ENOENT: "There is no such file.",
  ENOTDIR: "There is no such file.",
  EACCES: "There is no permission to read the file.",
  EPERM: "There is no permission to read the file.",
  EBUSY: "The file is open in another program, which lets no other read it.",
  EISDIR: "This is a folder, not a file.",
};

/** A file system error as a UserError, with the original as its `cause`. */
export function unreadable(file: string, cause: unknown): UserError {
  const message = causes[codeOf(cause) ?? ""] ?? `The file cannot be read: ${messageOf(cause)}.`;
  return new UserError({ message, at: { file } }, { cause });
}

/** Opens a file without waiting, as a pipe would have it. Messages call it `name`. */
export function openToRead(path: string, name: string = path): number {
  try {
    return openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
  } catch (error) {
    throw unreadable(name, error);
  }
}

/** Opens a regular file and gives its size. A pipe or a device is refused. */
export function openRegularFile(path: string): { descriptor: number; size: number } {
  const descriptor = openToRead(path);
  const stats = fstatSync(descriptor);
  if (stats.isFile()) return { descriptor, size: stats.size };
  closeSync(descriptor);
  const message = stats.isDirectory() ? "This is a folder, not a file." : "This is not a regular file.";
  throw new UserError({ message, at: { file: path } });
}

/** Reads a whole text file, such as a steering file, however an editor saved it. Line ends stay as they are. */
export function readTextFile(path: string, maxBytes: number = defaultMaxBytes): string {
  return fromSnapshot("text", path, () => readFromDisk(path, maxBytes));
}

function readFromDisk(path: string, maxBytes: number): string {
  const { descriptor, size } = openRegularFile(path);
  try {
    if (size > maxBytes) {
      const message = `The file is larger than ${maxBytes / 2 ** 20} MiB, the limit for a file of this kind.`;
      throw new UserError({ message, at: { file: path } });
    }
    return decodeText(readFileSync(descriptor), path);
  } catch (error) {
    throw error instanceof UserError ? error : unreadable(path, error);
  } finally {
    closeSync(descriptor);
  }
}

/** Decodes UTF-8, UTF-16 or UTF-32, dropping a byte-order mark, and other Western text as Windows-1252. */
export function decodeText(bytes: Uint8Array, file: string): string {
  const marked = markedEncoding(bytes);
  const body = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).subarray(marked?.markLength);
  let text: string;
  if (marked && marked.encoding !== "utf-8") text = decoderFor(marked.encoding, file)(body, true);
  else if (isUtf8(body) || body.includes(0)) text = body.toString();
  else {
    checkFallback(body, file, marked !== undefined);
    text = decoderFor(fallbackCodePage, file)(body, true);
  }

  const nul = text.indexOf("\0");
  if (nul < 0) return text;
  const line = text.slice(0, nul).split(/\r\n?|\n/).length;
  throw new UserError({ message: "The file holds a NUL byte: it is damaged or not text.", at: { file, line } });
}

/** Refuses bytes that the fallback code page would turn into other letters than were meant. */
function checkFallback(bytes: Buffer, file: string, markedAsUtf8: boolean): void {
  const foreign = markedAsUtf8 ? undefined : foreignWord(bytes);
  if (foreign) {
    const line = bytes.toString("latin1", 0, foreign.index).split(/\r\n?|\n/).length;
    throw new UserError({ message: foreignMessage, at: { file, line }, hint: "Save it as UTF-8." });
  }
  if (!markedAsUtf8 && !holdsUtf8(bytes)) return;
  throw new UserError({
    message: "The file is UTF-8, but this line is in another encoding or damaged.",
    at: { file, line: firstLineNotUtf8(bytes) },
    hint: "Save the whole file as UTF-8.",
  });
}
