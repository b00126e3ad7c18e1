/** Pieces of Python regular expressions, written as a person would write them. */

/** The group's name in a draft, before the value has its final one. */
export const draftName = "value";

export const captured = (pattern: string): string => `(?P<${draftName}>${pattern})`;

export const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** The inside of a character class. */
export function classOf(characters: Iterable<string>): string {
  const sorted = [...new Set(characters)].sort((a, b) => Number(b === "-") - Number(a === "-"));
  return sorted.join("").replace(/[\\^[\]]/g, "\\$&");
}

/** One of the texts. An empty one makes it optional. */
export function anyOf(texts: Iterable<string>): string {
  const all = new Set(texts);
  const optional = all.delete("") ? "?" : "";
  const sorted = [...all].sort((a, b) => b.length - a.length);
  const [first = ""] = sorted;
  if (sorted.length === 0) return "";
  if (sorted.length === 1 && (!optional || first.length === 1)) return literal(first) + optional;
  const base = sorted.at(-1) as string;
  // The prefixes of a unit: `[mk]?V`.
  if (!optional && first.length === base.length + 1 && sorted.every((text) => text.endsWith(base)))
    return anyOf(sorted.map((text) => text.slice(0, -base.length))) + literal(base);
  return (first.length === 1 ? `[${classOf(sorted)}]` : `(?:${sorted.map(literal).join("|")})`) + optional;
}

export const notAfterLetter = "(?<![A-Za-z])";
/** Keeps a match out of the folders' names, and out of the file's name. */
export const [inNameOnly, inFolderOnly] = ["[^/]*$", "[^/]*/"];
