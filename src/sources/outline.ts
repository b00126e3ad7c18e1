/** The names that one level of a tree may have, and for a folder what may lie in it. */
export interface Branch {
  readonly kind: "file" | "folder";
  readonly name: RegExp;
  readonly below: readonly Branch[];
}

/** Whether some chain of branches leads to a path. That of a folder ends in `/`. */
export function isOutlined(branches: readonly Branch[], path: string): boolean {
  const end = path.indexOf("/");
  if (end < 0) return path === "" || branches.some(({ kind, name }) => kind === "file" && name.test(path));
  const [folder, rest] = [path.slice(0, end), path.slice(end + 1)];
  return (
    folder === "." ||
    branches.some(({ kind, name, below }) => kind === "folder" && name.test(folder) && isOutlined(below, rest))
  );
}

/** Whether a path lies on the way down these names, or below their end. */
export function isWithin(names: readonly string[], path: string): boolean {
  return path.split("/").every((name, depth) => name === "" || name === "." || name === (names[depth] ?? name));
}
