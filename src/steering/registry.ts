import type { TableModel } from "../db/table-model.js";
import { codeOfProcessor } from "../processor/plugins/code.js";
import type { PluginRequest } from "../processor/plugins/discover.js";
import type { Plugin } from "../processor/plugins/load.js";
import type { PluginExport } from "../processor/plugins/plugin-export.js";
import type { ProcessorClass } from "../processor/processor.js";
import type { Findings } from "./findings.js";
import type { Catalog } from "./plan.js";

export interface Registered {
  readonly processor: ProcessorClass;
  readonly code: string;
  /** The plugin that exports it, as the user named it; undefined for a built-in. */
  readonly plugin: string | undefined;
}

/** The processors and models that a steering file can name. */
export interface Registry {
  readonly processors: ReadonlyMap<string, () => Promise<Registered>>;
  readonly models: readonly TableModel[];
  readonly exports: ReadonlyMap<string, PluginExport>;
  readonly files: readonly string[];
  /** False if a plugin did not load: a name that is missing may then be one of its own. */
  readonly complete: boolean;
}

/** Built-ins whose names plugins were free to use in release 0.1.0. A plugin's processor of that name takes its place. */
const replaceable = ["Expect", "Fit"];

export async function loadRegistry(
  requests: readonly PluginRequest[],
  builtIns: Catalog,
  findings: Findings,
): Promise<Registry> {
  const processors = new Map<string, () => Promise<Registered>>();
  for (const [name, load] of Object.entries(builtIns)) {
    processors.set(name, async () => {
      const processor = await load();
      return { processor, code: codeOfProcessor(processor, undefined), plugin: undefined };
    });
  }
  if (requests.length === 0) return { processors, models: [], exports: new Map(), files: [], complete: true };

  const { PluginLoader, exportsOf } = await import("../processor/plugins/load.js");
  const loader = new PluginLoader();
  const models = new Map<TableModel, string>();
  const plugins: Plugin[] = [];
  for (const request of requests) {
    const plugin = await loader.load(request).catch((error) => findings.add(error, request.at));
    if (!plugin) continue;
    plugins.push(plugin);
    const clash = (message: string): void => {
      findings.mistakes.push({ message, at: request.at, hint: "Rename one of them." });
    };
    for (const [name, processor] of plugin.processors) {
      const taken = await processors.get(name)?.();
      const code = codeOfProcessor(processor, plugin.digest);
      const isFree = !taken || (!taken.plugin && replaceable.includes(name) && taken.processor !== processor);
      if (isFree) processors.set(name, async () => ({ processor, code, plugin: request.specifier }));
      else if (taken.processor !== processor) {
        clash(`Two processors are called "${name}": ${whose(taken.plugin)} and ${whose(request.specifier)}.`);
      }
    }
    for (const model of plugin.models.filter((exported) => !models.has(exported))) {
      const taken = [...models].find(([other]) => other.table.name === model.table.name || other.name === model.name);
      if (!taken) models.set(model, request.specifier);
      else {
        const shared = taken[0].name === model.name ? `are called "${model.name}"` : `define "${model.table.name}"`;
        clash(`Two models ${shared}: ${whose(taken[1])} and ${whose(request.specifier)}.`);
      }
    }
    if (plugin.processors.size + plugin.models.length + plugin.exports.size === 0) {
      const message = `The plugin "${request.specifier}" exports nothing.`;
      findings.warnings.push({ message, at: request.at, hint: "Is `export` missing before a class?" });
    }
  }
  const complete = plugins.length === requests.length;
  return { processors, models: [...models.keys()], exports: exportsOf(plugins), files: loader.files, complete };
}

const whose = (plugin: string | undefined): string => (plugin ? `one in ${plugin}` : "a built-in one");
