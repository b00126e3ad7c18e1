import { resolve } from "node:path";
import { readTextFile } from "../formats/text-file.js";
import { builtIns } from "../library/index.js";
import { discoverPlugins, type PluginRequest } from "../processor/plugins/discover.js";
import { Findings } from "../steering/findings.js";
import { loadRegistry, type Registered } from "../steering/registry.js";
import { readSteeringFile } from "../steering/steering-file.js";
import { maxTomlBytes } from "../steering/toml.js";

export interface PluginArguments {
  readonly plugin?: readonly string[];
  /** False leaves out the plugins that a package.json or a steering file names. */
  readonly extPlugin?: boolean;
}

/** The built-in processors, then those of the plugins: a steering file's, or else the working directory's. */
export async function availableProcessors(
  steeringFile: string | undefined,
  { plugin = [], extPlugin = true }: PluginArguments,
): Promise<Map<string, Registered>> {
  const folder = process.cwd();
  const file = steeringFile === undefined ? undefined : resolve(steeringFile);
  // The file's other mistakes do not matter here: the list may be just what is needed to mend them.
  const found = (): readonly PluginRequest[] =>
    file ? readSteeringFile(file, readTextFile(file, maxTomlBytes), new Findings()).plugins : discoverPlugins(folder);
  const requests = [...(extPlugin ? found() : []), ...plugin.map((specifier) => ({ specifier, folder, at: {} }))];
  const findings = new Findings();
  const { processors } = await loadRegistry(requests, builtIns, findings);
  findings.throwIfAny();
  return new Map(await Promise.all([...processors].map(async ([name, load]) => [name, await load()] as const)));
}
