import { readdirSync, type Stats, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { isWindows } from "../../util/platform/system.js";
import { fillTemplate, hasPlaceholder } from "../template.js";

/** The files that arguments name, whole or as in `--config=fit.toml`. A bare program name is for the PATH, but Windows looks in the folder first. */
export function filesNamed(run: readonly string[], folder: string): string[] {
  return run
    .filter((argument, at) => !hasPlaceholder(argument) && (at > 0 || isWindows || argument.includes("/")))
    .map((argument) => fillTemplate(argument, {}))
    .flatMap((argument) => [argument, argument.slice(argument.indexOf("=") + 1)])
    .map((argument) => resolve(folder, argument))
    .filter((path) => statsOf(path)?.isFile());
}

/** A file itself, or the files under a folder, without hidden ones and the caches that running Python writes. */
export function filesAt(path: string): string[] {
  if (!statsOf(path)?.isDirectory()) return [path];
  return readdirSync(path, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith(".") && name !== "__pycache__")
    .flatMap((entry) => (entry.isDirectory() ? filesAt(join(path, entry.name)) : [join(path, entry.name)]))
    .sort();
}

/** An argument may be any text, which fails as a path in many ways. */
function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}
