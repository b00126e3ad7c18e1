import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { isModel } from "../../db/models/model.js";
import type { TableModel } from "../../db/table-model.js";
import { messageOf, type Place, UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import { Processor, type ProcessorClass } from "../processor.js";
import type { PluginRequest } from "./discover.js";
import { Modules } from "./modules.js";
import type { PluginExport } from "./plugin-export.js";
import { digestOf, Sources } from "./sources.js";

export interface Plugin {
  readonly exports: ReadonlyMap<string, PluginExport>;
  /** By the names that they are exported under. */
  readonly processors: ReadonlyMap<string, ProcessorClass>;
  readonly models: readonly TableModel[];
  /** Of the module and its local imports, wherever they lie. */
  readonly digest: string;
}

/** Loads plugins as their files are now. Those of one loader share the modules that they have in common. */
export class PluginLoader {
  readonly #sources = new Sources();
  readonly #modules = new Modules(this.#sources);

  /** Every plugin file read so far. */
  get files(): string[] {
    return this.#sources.files;
  }

  async load(request: PluginRequest): Promise<Plugin> {
    const entry = this.#find(request);
    try {
      const exported = await this.#modules.load(entry);
      const sources = this.#sources.closure(entry);
      const files = sources.map(({ file }) => file);
      const exports = new Map<string, PluginExport>();
      const processors = new Map<string, ProcessorClass>();
      const models = new Set<TableModel>();
      for (const [name, value] of Object.entries(isProcessor(exported) ? { default: exported } : (exported ?? {}))) {
        if (name !== "default") exports.set(name, { value, files });
        if (isModel(value)) models.add(value);
        else if (isProcessor(value)) processors.set(name === "default" ? nameOfDefault(value) : name, value);
      }
      return { exports, processors, models: [...models], digest: digestOf(sources) };
    } catch (error) {
      const at = this.#placeOf(error) ?? { file: entry };
      if (!(error instanceof UserError)) {
        throw new UserError({ message: `The plugin fails to load: ${messageOf(error)}`, at }, { cause: error });
      }
      throw new UserError(error.mistakes.map((mistake) => (mistake.at?.file ? mistake : { ...mistake, at })));
    }
  }

  #find({ specifier, folder, at }: PluginRequest): string {
    if (specifier.endsWith(".py")) {
      const hint = "Plugins are TypeScript or JavaScript; the Command processor runs Python scripts.";
      throw new UserError({ message: `"${specifier}" cannot be a plugin.`, at, hint });
    }
    const importer = join(folder, "package.json");
    const path = resolve(folder, specifier);
    const entry = this.#sources.resolve(specifier, importer) ?? this.#sources.resolve(path, importer);
    if (entry) return entry;
    const isFile = /^[./]|\.[cm]?[jt]s$/.test(specifier);
    const hint = isFile
      ? didYouMean(basename(path), existsSync(dirname(path)) ? readdirSync(dirname(path)) : [])
      : `If it is a package, run npm install ${specifier} in ${folder}.`;
    throw new UserError({ message: `The plugin "${specifier}" cannot be found.`, at, hint });
  }

  /** The innermost line of a plugin in an error's stack. Compiling keeps lines, but not columns. */
  #placeOf(error: unknown): Place | undefined {
    for (const frame of error instanceof Error ? (error.stack ?? "").split("\n") : []) {
      for (const file of this.files) {
        const line = Number.parseInt(frame.split(`${file}:`)[1] ?? "", 10);
        if (line > 0) return { file, line };
      }
    }
    return undefined;
  }
}

/** The named exports of plugins, without a steering file. Where two share a name, the first plugin's counts. */
export async function loadExports(requests: readonly PluginRequest[]): Promise<Map<string, PluginExport>> {
  const loader = new PluginLoader();
  const plugins: Plugin[] = [];
  for (const request of requests) plugins.push(await loader.load(request));
  return exportsOf(plugins);
}

export const exportsOf = (plugins: readonly Plugin[]): Map<string, PluginExport> =>
  new Map(plugins.toReversed().flatMap(({ exports }) => [...exports]));

const isProcessor = (value: unknown): value is ProcessorClass =>
  typeof value === "function" && value.prototype instanceof Processor;

function nameOfDefault({ name }: ProcessorClass): string {
  if (!["", "default", "_default"].includes(name)) return name;
  throw new UserError("The processor that is the default export needs a name: export default class Name extends ...");
}
