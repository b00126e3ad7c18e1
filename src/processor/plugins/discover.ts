import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { readTextFile } from "../../formats/text-file.js";
import { messageOf, type Place, UserError } from "../../util/errors.js";

export interface PluginRequest {
  /** A path or a package name. */
  readonly specifier: string;
  /** Where a relative path starts, and the search for a package. */
  readonly folder: string;
  readonly at: Place;
}

interface Manifest {
  readonly mafw?: { readonly plugins?: unknown };
  readonly dependencies?: object;
  readonly devDependencies?: object;
  readonly optionalDependencies?: object;
  readonly peerDependencies?: object;
}

export function parseJson(text: string, file: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = position === undefined ? undefined : text.slice(0, Number(position)).split("\n").length;
    throw new UserError({ message: `This is not valid JSON: ${messageOf(error)}.`, at: { file, line } });
  }
}

function manifestIn(folder: string): Manifest | undefined {
  const file = join(folder, "package.json");
  return existsSync(file) ? (parseJson(readTextFile(file), file) as Manifest) : undefined;
}

function* upFrom(folder: string): Generator<string> {
  yield folder;
  if (dirname(folder) !== folder) yield* upFrom(dirname(folder));
}

/** The plugins that a folder's package.json names under `mafw.plugins`, and those that its dependencies name. */
export function discoverPlugins(folder: string): PluginRequest[] {
  const manifest = manifestIn(folder);
  if (!manifest) return [];
  const names = Object.keys({
    ...manifest.dependencies,
    ...manifest.devDependencies,
    ...manifest.optionalDependencies,
  });
  const installed = names.flatMap((name) => {
    const candidates = [...upFrom(folder)].map((above) => join(above, "node_modules", name));
    const home = candidates.find((candidate) => existsSync(candidate));
    return home === undefined ? [] : pluginsNamedIn(home);
  });
  return [...pluginsNamedIn(folder), ...installed];
}

function pluginsNamedIn(folder: string): PluginRequest[] {
  const plugins = manifestIn(folder)?.mafw?.plugins ?? [];
  const at = { file: join(folder, "package.json") };
  if (!Array.isArray(plugins) || plugins.some((plugin) => typeof plugin !== "string")) {
    throw new UserError({ message: '"mafw.plugins" must be a list of paths or package names.', at });
  }
  return plugins.map((specifier) => ({ specifier, folder, at }));
}

/** Whether a file belongs to a package that builds on mafw. */
export function buildsOnMafw(file: string): boolean {
  for (const folder of upFrom(dirname(file))) {
    const manifest = manifestIn(folder);
    if (manifest?.mafw || "mafw" in { ...manifest?.dependencies, ...manifest?.peerDependencies }) return true;
    // A package.json without a name only sets the module type of a subfolder.
    if (manifest && "name" in manifest) break;
  }
  return false;
}
