import { createRequire, isBuiltin } from "node:module";
import { dirname, extname } from "node:path";
import { pathToFileURL } from "node:url";
import { runInThisContext } from "node:vm";
import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import { parseJson } from "./discover.js";
import { isProvided, type Source, type Sources } from "./sources.js";

interface Module {
  exports: unknown;
  evaluated?: Promise<void> | undefined;
}

/** Not an import statement, since the public API stands above this folder. */
const publicApi = new URL("../../index.js", import.meta.url).href;

/** Named outright, kysely is the bundled one, which built the queries that a plugin adds to. */
const importProvided = (specifier: string): Promise<object> =>
  specifier === "kysely" ? import("kysely") : import(specifier === "mafw" ? publicApi : specifier);

/**
 * Evaluates plugin files. jiti only compiles them: it leaves .js, .mjs and JSON files to Node, which would neither
 * find `mafw` from there nor ever read an edited file again.
 */
export class Modules {
  readonly #sources: Sources;
  readonly #modules = new Map<string, Module>();
  readonly #provided = new Map<string, object>();

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  /** The exports of a plugin's entry file. */
  async load(entry: string): Promise<unknown> {
    // Ahead of time, because `require` cannot wait.
    for (const specifier of this.#sources.closure(entry).flatMap(({ specifiers }) => specifiers)) {
      if (isProvided(specifier)) await this.#provide(specifier);
    }
    return this.#importFile(entry, []);
  }

  async #provide(specifier: string): Promise<object> {
    const exports = this.#provided.get(specifier) ?? strictExports(specifier, await importProvided(specifier));
    this.#provided.set(specifier, exports);
    return exports;
  }

  async #importFile(file: string, importers: readonly string[]): Promise<unknown> {
    const module = this.#modules.get(file) ?? this.#evaluate(file, importers, true);
    // In a cycle, the importer gets the exports so far.
    if (!importers.includes(file)) await module.evaluated;
    return module.exports;
  }

  #evaluate(file: string, importers: readonly string[], async: boolean): Module {
    const source = this.#sources.read(file);
    const isJson = extname(file) === ".json";
    const module: Module = { exports: isJson ? parseJson(source.text, file) : {} };
    this.#modules.set(file, module);
    if (isJson) return module;

    const chain = [...importers, file];
    const scope = {
      exports: module.exports,
      module,
      __filename: file,
      __dirname: dirname(file),
      require: Object.assign((specifier: string) => this.#require(specifier, source, chain), createRequire(file)),
      // What jiti compiles `import` and `import.meta.resolve` to.
      jitiImport: (specifier: unknown) => this.#import(String(specifier), source, chain),
      jitiESMResolve: (specifier: string) => this.#sources.jiti.esmResolve(specifier, pathToFileURL(file).href),
    };
    const body = async ? source.compiled : this.#sources.compile(file, source.text, false);
    const wrapped = `(${async ? "async " : ""}function (${Object.keys(scope).join()}) { ${body}\n})`;
    module.evaluated = runInThisContext(wrapped, { filename: file }).apply(module.exports, Object.values(scope));
    return module;
  }

  async #import(specifier: string, importer: Source, chain: readonly string[]): Promise<unknown> {
    if (isProvided(specifier)) return this.#provide(specifier);
    const file = this.#sources.pluginFile(specifier, importer.file);
    return file ? this.#importFile(file, chain) : this.#sources.jiti.import(this.#library(specifier, importer));
  }

  #require(specifier: string, importer: Source, chain: readonly string[]): unknown {
    const file = this.#sources.pluginFile(specifier, importer.file);
    if (file) return (this.#modules.get(file) ?? this.#evaluate(file, chain, false)).exports;
    return this.#provided.get(specifier) ?? createRequire(importer.file)(specifier);
  }

  #library(specifier: string, { file, text }: Source): string {
    const found = isBuiltin(specifier) ? specifier : this.#sources.resolve(specifier, file);
    if (found) return found;
    const line = text.split("\n").findIndex((written) => /["'`]/.test(written.split(specifier)[1]?.[0] ?? "")) + 1;
    const hint = specifier.startsWith(".") ? undefined : "Install it beside the plugin, with npm install.";
    throw new UserError({
      message: `The import "${specifier}" cannot be found.`,
      at: { file, line: line || undefined },
      hint,
    });
  }
}

/** Compiled imports are property reads, so a misspelt one would be undefined and fail somewhere else. */
function strictExports(specifier: string, namespace: object): object {
  return new Proxy(
    { ...namespace, __esModule: true },
    {
      get(target, name): unknown {
        if (name in target || typeof name !== "string" || name === "then") return Reflect.get(target, name);
        const hint = didYouMean(name, Object.keys(namespace));
        throw new UserError({ message: `"${specifier}" has no export "${name}".`, hint });
      },
    },
  );
}
