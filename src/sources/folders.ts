import type { Stats } from "node:fs";

/** In a source with `folders`, a folder is an item too. Its path ends in `/`, and this is that of the source's own. */
export const rootFolder = "./";

export const isFolderItem = (path: string): boolean => path.endsWith("/");

/** A folder counts as an empty file that never changes. Its inode tells where it has moved. */
export const asEmptyFile = ({ ino }: Stats): Stats => ({ size: 0, mtimeMs: 0, ctimeMs: 0, ino }) as Stats;

export const folderChecksum = "0".repeat(16);
