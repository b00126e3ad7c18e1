import { createHash } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { checksumFile } from "../../util/checksum.js";

export const isChecksum = (text: unknown): text is string =>
  typeof text === "string" && /^(?:[\da-f]{16}|[\da-f]{64})$/i.test(text);

/** The checksum of files taken as one, by the method that made `like`: 64 digits are Python MAFw's SHA-256. */
export async function checksumLike(paths: readonly string[], like = ""): Promise<string> {
  // Opening a pipe would wait for ever.
  for (const path of paths) if (!statSync(path).isFile()) throw new Error(`${path} is not a regular file`);
  if (like.length !== 64) return checksumFile(...paths);
  const hash = createHash("sha256");
  for (const path of paths) for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest("hex");
}

export async function matchesChecksum(paths: readonly string[], checksum: string): Promise<boolean> {
  return (await checksumLike(paths, checksum)) === checksum.toLowerCase();
}
