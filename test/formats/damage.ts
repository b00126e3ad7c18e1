import fc from "fast-check";
import { bytesSource, readAll } from "../../src/formats/byte-source.js";
import { openZip } from "../../src/formats/zip.js";
import { zip } from "./zip-writer.js";

export const seed = Number(process.env.MAFW_TEST_SEED ?? 1);
/** The damaged copies of each file, where more than a test's quick number are wanted. */
export const copies = (quick: number) => Number(process.env.MAFW_TEST_DAMAGE ?? quick);

/** Values at the edges of counts and offsets, and characters that mean something in a text. */
const telling = [0, 1, 0x7f, 0x80, 0xff, ...Buffer.from('\n\t ,9-e"#<')];

function changed(bytes: Buffer): fc.Arbitrary<Buffer> {
  // Binary files are mostly padding, in which a change would show nothing.
  const place = fc.constantFrom(...[...bytes.keys()].filter((at) => bytes[at] || bytes[at - 1] || bytes[at - 2]));
  const byte = fc.oneof(fc.constantFrom(...telling), fc.nat(255));
  const overwritten = fc
    .array(fc.tuple(place, byte, fc.constantFrom(1, 1, 1, 4, 8)), { minLength: 1, maxLength: 3 })
    .map((changes) => {
      const copy = Buffer.from(bytes);
      for (const [at, value, length] of changes) copy.fill(value, at, Math.min(at + length, copy.length));
      return copy;
    });
  // A piece is lost or comes twice.
  const spliced = fc
    .tuple(place, fc.integer({ min: -40, max: 40 }))
    .map(([at, shift]) => Buffer.concat([bytes.subarray(0, at), bytes.subarray(Math.max(0, at + shift))]));
  return fc.oneof({ arbitrary: overwritten, weight: 4 }, { arbitrary: spliced, weight: 1 });
}

/** An archive's checksums catch nearly all damage to it, so its members are also damaged before they are packed. */
function repacked(archive: Buffer): fc.Arbitrary<Buffer> {
  const members = Array.from(openZip(bytesSource(archive, "")), ([name, entry]) => ({
    name,
    content: readAll(entry, 2 ** 20),
  }));
  const read = members.filter(({ name }) => /\.npy$|^content|^xl\/(?!theme)/.test(name));
  return fc.oneof(
    ...read.map((hit) =>
      changed(hit.content).map((content) =>
        zip(members.map((member) => (member === hit ? { ...hit, content } : member))),
      ),
    ),
  );
}

export function damagedCopies(bytes: Buffer, count: number) {
  const ways = bytes.toString("latin1", 0, 2) === "PK" ? fc.oneof(changed(bytes), repacked(bytes)) : changed(bytes);
  return fc.sample(ways, { numRuns: count, seed, unbiased: true });
}

export function cutCopies(bytes: Buffer, count: number) {
  const lengths = fc.sample(fc.nat(bytes.length - 1), { numRuns: count, seed, unbiased: true });
  return [...new Set(lengths)].map((length) => bytes.subarray(0, length));
}
