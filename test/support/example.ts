import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "./lab.js";

/** The files of one of the examples, for `Lab.open`. */
export function exampleFiles(name: string): Record<string, string> {
  const folder = join(projectRoot, "examples", name);
  const files = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  // Without what a run in place has left there.
  const sources = files.filter((path) => /\.(ts|py|toml|csv|json)$/.test(path) && !path.startsWith("."));
  return Object.fromEntries(sources.map((path) => [path, readFileSync(join(folder, path), "utf8")]));
}
