import { statSync } from "node:fs";
import { walk } from "../sources/listing.js";
import { nameRules } from "../sources/names.js";
import { codeOf, messageOf, UserError } from "../util/errors.js";
import { realPath } from "../util/paths.js";

export interface ListedFile {
  /** Relative to the folder, with `/`. */
  readonly path: string;
  readonly size: number;
  readonly modifiedMs: number;
}

export interface Listing {
  /** In the order of their paths. */
  readonly files: readonly ListedFile[];
  /** What a source could not look at, with the reason. */
  readonly unseen: ReadonlyMap<string, string>;
  /** Where the folder really is, and each folder that is linked into it. */
  readonly places: readonly string[];
}

/** The files that a source without `pattern` would take. */
export function listFiles(folder: string): Listing {
  checkIsFolder(folder);
  const files: ListedFile[] = [];
  const unseen = new Map<string, string>();
  const places = [realPath(folder)];
  const steps = walk(folder, "", nameRules({ folder }), {
    folder() {},
    file: (path, { size, mtimeMs }) => void files.push({ path, size, modifiedMs: mtimeMs }),
    skipped: (path, { message }) => void unseen.set(path, message),
    link: (path) => void places.push(realPath(`${folder}/${path}`)),
  });
  while (!steps.next().done);
  const fault = unseen.get("");
  if (fault) throw new UserError({ message: fault, at: { file: folder } });
  return { files: files.sort((a, b) => (a.path < b.path ? -1 : 1)), unseen, places };
}

function checkIsFolder(folder: string): void {
  const at = { file: folder };
  let isFolder: boolean;
  try {
    isFolder = statSync(folder).isDirectory();
  } catch (error) {
    const isAbsent = codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR";
    const message = isAbsent ? "There is no such folder." : `The folder cannot be read: ${messageOf(error)}.`;
    throw new UserError({ message, at }, { cause: error });
  }
  if (!isFolder) throw new UserError({ message: "This is a file.", at, hint: "Name the folder that holds it." });
}
