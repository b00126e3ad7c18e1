import { statSync } from "node:fs";
import { isBuiltin } from "node:module";
import { extname, isAbsolute } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { createJiti, type Jiti } from "jiti";
import { readTextFile } from "../../formats/text-file.js";
import { cacheFolder } from "../../util/cache-folder.js";
import { digest } from "../../util/checksum.js";
import { fromSnapshot } from "../../util/config-snapshot.js";
import { UserError } from "../../util/errors.js";
import { buildsOnMafw } from "./discover.js";

/** A file of a plugin, as it was when the plugin was loaded. */
export interface Source {
  readonly file: string;
  readonly text: string;
  /** The text as the body of an async CommonJS-style function, line for line. Empty for JSON. */
  readonly compiled: string;
  /** What it imports by a literal name, at the top or later. */
  readonly specifiers: readonly string[];
}

/** Packages that a plugin gets from the running mafw, whatever is installed beside it. */
export const isProvided = (specifier: string): boolean => /^(mafw$|(zod|kysely)(\/|$))/.test(specifier);
const isPath = (specifier: string): boolean => /^(\.|file:)/.test(specifier) || isAbsolute(specifier);

/** Reads, compiles and resolves the files that make up plugins. Each is read once. */
export class Sources {
  readonly jiti: Jiti = createJiti(import.meta.url, { fsCache: cacheFolder() ?? false, sourceMaps: false });
  readonly #read = new Map<string, Source>();

  get files(): string[] {
    return [...this.#read.keys()];
  }

  resolve(specifier: string, importer: string): string | undefined {
    return fromSnapshot("import", `${specifier} in ${importer}`, () => {
      const url = this.jiti.esmResolve(specifier, { parentURL: pathToFileURL(importer), try: true });
      const file = url?.startsWith("file:") ? fileURLToPath(url) : undefined;
      return file && statSync(file, { throwIfNoEntry: false })?.isFile() ? file : undefined;
    });
  }

  /** The file that an import leads to, if it is the plugin's own or another plugin's, and not a mere library. */
  pluginFile(specifier: string, importer: string): string | undefined {
    if (isProvided(specifier) || isBuiltin(specifier)) return undefined;
    const file = this.resolve(specifier, importer);
    if (!file || !/^\.([cm]?[jt]s|json)$/.test(extname(file))) return undefined;
    return isPath(specifier) || specifier.startsWith("#") || buildsOnMafw(file) ? file : undefined;
  }

  read(file: string): Source {
    let source = this.#read.get(file);
    if (!source) {
      const text = readTextFile(file).replace(/\r\n?/g, "\n");
      const compiled = extname(file) === ".json" ? "" : this.compile(file, text, true);
      const calls = compiled.matchAll(/\b(?:jitiImport|require)\(\s*(["'`])([^"'`\n]+)\1/g);
      source = { file, text, compiled, specifiers: [...new Set([...calls].map((call) => call[2] as string))] };
      this.#read.set(file, source);
    }
    return source;
  }

  compile(file: string, source: string, async: boolean): string {
    const code = this.jiti.transform({ source, filename: file, ts: /\.[cm]?ts$/.test(file), async });
    const failure = /^exports\.__JITI_ERROR__ = (.*)/s.exec(code)?.[1];
    if (failure === undefined) return code;
    const { line, column, message } = JSON.parse(failure);
    const cause = String(message).trim().replace(/\.$/, "");
    throw new UserError({
      message: `Syntax error: ${cause}.`,
      at: { file, line: line || undefined, column: column + 1 },
    });
  }

  /** A module and all the plugin files that it leads to, in an order that follows from their text alone. */
  closure(entry: string): Source[] {
    const files = new Set([entry]);
    for (const file of files) {
      for (const specifier of this.read(file).specifiers) files.add(this.pluginFile(specifier, file) ?? entry);
    }
    return [...files].map((file) => this.read(file));
  }
}

export const digestOf = (sources: readonly Source[]): string => digest(sources.map(({ text }) => text));
