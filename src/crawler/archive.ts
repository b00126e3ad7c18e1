import { readAll, type SeekableSource } from "../formats/byte-source.js";
import { maxTreeDepth } from "../formats/tree.js";
import { openZip } from "../formats/zip.js";
import { UserError } from "../util/errors.js";
import { checkSize, type DirectoryElement, type FileElement, maxFileBytes } from "./elements.js";
import { ensure } from "./multimap.js";
import { codePointOrder, sortedBy } from "./value.js";

/** An archive may be as large as it likes, but not by packing this tightly. */
const bomb = { freeBytes: 256 * 2 ** 20, maxRatio: 200 };
/** Of all the members that rules read. */
const maxUnpackedBytes = 2 ** 30;

interface Folder {
  readonly folders: Map<string, Folder>;
  readonly files: Map<string, FileElement["read"]>;
}

/** A zip archive as a directory. Nothing is written to disk: a member is unpacked in memory, if a rule reads it. */
export function archiveTree(source: SeekableSource, { name, path }: FileElement): DirectoryElement {
  const refuse = (message: string): never => {
    throw new UserError({ message, at: { file: path } });
  };
  const entries = openZip(source, { folders: true });
  const total = [...entries.values()].reduce((sum, { size }) => sum + size, 0);
  if (total > Math.max(bomb.freeBytes, source.size * bomb.maxRatio)) {
    refuse(`The archive unpacks to ${Math.round(total / 2 ** 20)} MiB, more than ${bomb.maxRatio} times its size.`);
  }
  const newFolder = (): Folder => ({ folders: new Map(), files: new Map() });
  const root = newFolder();
  let unpacked = 0;
  for (const [member, entry] of entries) {
    const names = member.split("/").filter((step) => step !== "" && step !== ".");
    if (names.includes("..") || /^(?:\/.|[A-Za-z]:\/)/.test(member))
      refuse(`The member "${member}" lies outside the archive.`);
    if (names.length > maxTreeDepth) refuse(`A member lies more than ${maxTreeDepth} folders deep.`);
    // The Finder adds a shadow of each file, which is no data.
    if (names[0] === "__MACOSX") continue;
    const base = member.endsWith("/") ? undefined : names.pop();
    const folder = names.reduce((outer, step) => ensure(outer.folders, step, newFolder), root);
    if (base === undefined) continue;
    folder.files.set(base, (maxBytes = maxFileBytes) => {
      checkSize(`${path}/${member}`, entry.size, maxBytes);
      unpacked += entry.size;
      if (unpacked > maxUnpackedBytes)
        refuse(`The rules read more than ${maxUnpackedBytes / 2 ** 20} MiB of the archive.`);
      return readAll(entry, maxBytes);
    });
  }
  return directoryOf(root, name, path);
}

function directoryOf({ folders, files }: Folder, name: string, path: string): DirectoryElement {
  const members = [
    ...Array.from(folders, ([inner, folder]) => directoryOf(folder, inner, `${path}/${inner}`)),
    ...Array.from(
      files,
      ([inner, read]): FileElement => ({ kind: "file", name: inner, path: `${path}/${inner}`, read }),
    ),
  ];
  return { kind: "directory", name, path, members: sortedBy(members, (member) => codePointOrder(member.name)) };
}
