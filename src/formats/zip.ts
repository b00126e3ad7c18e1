import { isUtf8 } from "node:buffer";
import { crc32 } from "node:zlib";
import { UserError } from "../util/errors.js";
import { type ByteSource, chunksBetween, type SeekableSource, unpacked } from "./byte-source.js";

export interface ZipEntry extends ByteSource {
  /** Unpacked. */
  readonly size: number;
}

interface Listing {
  readonly name: string;
  readonly flags: number;
  readonly method: number;
  readonly crc: number;
  readonly size: number;
  readonly packedSize: number;
  readonly offset: number;
}

const maxDirectoryBytes = 64 * 2 ** 20;
/** In a 32-bit field, this says that the value is in a ZIP64 record. */
const seeZip64 = 0xffffffff;
const unicodePathField = 0x7075;

/**
 * The files of a zip archive, by their paths in it. Each is unpacked piece by piece when read, and checked against
 * its CRC; the zip libraries do that only asynchronously.
 */
export function openZip(archive: SeekableSource, { folders = false } = {}): Map<string, ZipEntry> {
  const entries = new Map<string, ZipEntry>();
  try {
    for (const listing of listings(directoryOf(archive))) {
      if (listing.name.endsWith("/") && !folders) continue;
      entries.set(listing.name, { file: archive.file, size: listing.size, chunks: () => content(archive, listing) });
    }
  } catch (error) {
    // Offsets that point outside the file end in a RangeError.
    throw error instanceof RangeError ? damaged(archive) : error;
  }
  return entries;
}

const damaged = ({ file }: ByteSource): UserError =>
  new UserError({ message: "The zip archive or workbook is damaged or cut short.", at: { file } });

function directoryOf(archive: SeekableSource): Buffer {
  const tail = archive.slice(Math.max(0, archive.size - 66_000), archive.size);
  const end = tail.lastIndexOf("PK\x05\x06", undefined, "latin1");
  if (end < 0) throw damaged(archive);
  let size = tail.readUInt32LE(end + 12);
  let start = tail.readUInt32LE(end + 16);
  if (size === seeZip64 || start === seeZip64) {
    const at = Math.min(Number(tail.readBigUInt64LE(end - 12)), archive.size);
    const record = archive.slice(at, at + 56);
    size = Number(record.readBigUInt64LE(40));
    start = Number(record.readBigUInt64LE(48));
  }
  if (size > maxDirectoryBytes || start + size > archive.size) throw damaged(archive);
  return archive.slice(start, start + size);
}

function* listings(directory: Buffer): Generator<Listing> {
  for (let at = 0; at < directory.length; ) {
    if (directory.readUInt32LE(at) !== 0x02014b50) throw new RangeError("Not a directory entry.");
    const nameEnd = at + 46 + directory.readUInt16LE(at + 28);
    const extraEnd = nameEnd + directory.readUInt16LE(at + 30);
    let wide = nameEnd;
    while (wide + 4 <= extraEnd && directory.readUInt16LE(wide) !== 1) wide += 4 + directory.readUInt16LE(wide + 2);
    const [size = 0, packedSize = 0, offset = 0] = [24, 20, 42].map((field) => {
      const value = directory.readUInt32LE(at + field);
      if (value !== seeZip64) return value;
      wide += 8;
      return Number(directory.readBigUInt64LE(wide - 4));
    });
    yield {
      name: nameOf(directory.subarray(at + 46, nameEnd), directory.subarray(nameEnd, extraEnd)).replaceAll("\\", "/"),
      flags: directory.readUInt16LE(at + 8),
      method: directory.readUInt16LE(at + 10),
      crc: directory.readUInt32LE(at + 16),
      size,
      packedSize,
      offset,
    };
    at = extraEnd + directory.readUInt16LE(at + 32);
  }
}

/** The upper half of code page 437, which Node's decoders lack. */
const cp437 =
  "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

/**
 * A name is in code page 437 unless it is flagged as UTF-8. macOS and Linux write UTF-8 without the flag, and no name
 * in that code page happens to be valid UTF-8, so the bytes decide. An extra field may give the name in Unicode too.
 */
function nameOf(name: Buffer, extra: Buffer): string {
  if (isUtf8(name)) return name.toString();
  for (let at = 0; at + 9 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    const isCurrent = extra.readUInt16LE(at) === unicodePathField && extra.readUInt32LE(at + 5) === crc32(name);
    if (isCurrent) return extra.toString("utf8", at + 9, at + 4 + extra.readUInt16LE(at + 2));
  }
  return Array.from(name, (byte) => (byte < 0x80 ? String.fromCharCode(byte) : cp437[byte - 0x80])).join("");
}

function* content(archive: SeekableSource, listing: Listing): Generator<Buffer> {
  const { file } = archive;
  if (listing.flags & 1 || (listing.method !== 0 && listing.method !== 8)) {
    const message = `"${listing.name}" in the archive is encrypted, or packed by a method other than deflate.`;
    throw new UserError({ message, at: { file } });
  }
  if (listing.offset + 30 > archive.size) throw damaged(archive);
  const header = archive.slice(listing.offset, listing.offset + 30);
  const start = listing.offset + 30 + header.readUInt16LE(26) + header.readUInt16LE(28);
  if (start + listing.packedSize > archive.size) throw damaged(archive);
  const stored = { file, chunks: () => chunksBetween(archive.slice, start, start + listing.packedSize) };
  let crc = 0;
  let size = 0;
  for (const chunk of (listing.method === 0 ? stored : unpacked(stored, "InflateRaw")).chunks()) {
    if (chunk.length > 0) crc = crc32(chunk, crc);
    size += chunk.length;
    if (size > listing.size) throw damaged(archive);
    yield chunk;
  }
  if (crc !== listing.crc) throw damaged(archive);
}
