import { lstatSync, mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Where compiled code is kept between runs. Undefined unless no other user can plant any there. */
export function cacheFolder(): string | undefined {
  const user = process.getuid?.();
  const folder = join(tmpdir(), `mafw-cache-${user ?? "user"}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const stats = lstatSync(folder);
    const isPrivate = user === undefined || (stats.isDirectory() && stats.uid === user && !(stats.mode & 0o022));
    return isPrivate ? folder : undefined;
  } catch {
    return undefined;
  }
}
