import { readTextFile } from "../formats/text-file.js";
import { type Mistake, UserError } from "../util/errors.js";

const assignment =
  /[ \t]*(?:export[ \t]+)?([A-Za-z_]\w*)[ \t]*=(?:[ \t]*(?:"((?:[^"\\]|\\[\s\S])*)"|'([^']*)')[ \t]*(?:#.*)?|(?![ \t]*["'])(.*))(?:\n|$)/y;
const escapes: Readonly<Record<string, string>> = { n: "\n", t: "\t", '"': '"', "\\": "\\" };

/** Reads `NAME=value` lines. Node's own parser passes over a malformed line without a word. */
export function readDotenv(file: string): Record<string, string> {
  const text = readTextFile(file, 2 ** 20).replace(/\r\n?/g, "\n");
  const variables = new Map<string, string>();
  const mistakes: Mistake[] = [];
  for (let at = 0, line = 1; at < text.length; ) {
    assignment.lastIndex = at;
    const found = assignment.exec(text);
    const taken = found?.[0] ?? text.slice(at, text.indexOf("\n", at) + 1 || undefined);
    if (found) {
      const [, name, doubleQuoted, singleQuoted, bare = ""] = found;
      const value =
        doubleQuoted?.replace(/\\(.)/g, (written, letter: string) => escapes[letter] ?? written) ??
        singleQuoted?.replaceAll("${", () => "$${") ??
        bare.replace(/[ \t]#.*/, "").trim();
      variables.set(name as string, value);
    } else if (!/^\s*(#|$)/.test(taken)) {
      mistakes.push({ message: "This line is not NAME=value, or a quote in it is not closed.", at: { file, line } });
    }
    at += taken.length;
    line += taken.split("\n").length - 1;
  }
  if (mistakes.length > 0) throw new UserError(mistakes);
  return Object.fromEntries(variables);
}
