import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type NameValue, namesToml } from "../../src/init/names/infer.js";
import { FilenameParser } from "../../src/library/filename-parser.js";

/** The real parser, from the file that a project would get. */
export function parserFor(values: NameValue[]) {
  const folder = mkdtempSync(join(tmpdir(), "mafw-names-"));
  try {
    writeFileSync(join(folder, "names.toml"), namesToml(values));
    return new FilenameParser(join(folder, "names.toml"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const valuesOf = (parser: FilenameParser) => (path: string) => {
  const parsed = parser.parse(path);
  if ("problem" in parsed) throw new Error(`${path} is skipped: ${parsed.problem}`);
  return parsed.values;
};
