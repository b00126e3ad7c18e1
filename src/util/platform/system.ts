// What differs between Linux, macOS and Windows stands in this folder. docs/windows.md has what users see of it.

export const isWindows = process.platform === "win32";
export const isMacOs = process.platform === "darwin";

/** What divides the folders of a path that a user has written. */
export const separators = isWindows ? /[/\\]/ : /\//;
