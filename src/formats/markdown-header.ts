import { UserError } from "../util/errors.js";
import type { Scalar, Tree } from "./tree.js";
import { parseYamlDocument } from "./yaml.js";

/** The first YAML block of a Markdown text. All its scalars are strings. */
export function parseMarkdownHeader(text: string, file: string): Map<Scalar, Tree> {
  const lines = text.split(/\r\n?|\n/);
  const start = lines.findIndex((line, at) => line.trimEnd() === "---" && (lines[at - 1] ?? "").trim() === "");
  if (start < 0) {
    throw new UserError({ message: "The file has no header.", at: { file }, hint: "Put one between two --- lines." });
  }
  const at = { file, line: start + 1 };
  const end = lines.findIndex((line, index) => index > start && /^(?:---|\.\.\.)\s*$/.test(line));
  if (end < 0) throw new UserError({ message: "The header is not closed by a --- or ... line.", at });
  const body = lines.slice(start + 1, end).join("\n");
  const header = parseYamlDocument(body, file, { textOnly: true, firstLine: start + 2 }) || new Map();
  if (!(header instanceof Map)) throw new UserError({ message: "The header does not hold `key: value` lines.", at });
  for (const [key, value] of header) {
    if (value instanceof Map) throw new UserError({ message: `The header's "${key}" is not a text or a list.`, at });
  }
  return header;
}
