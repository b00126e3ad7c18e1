import { readTextFile } from "../formats/text-file.js";
import type { Scalar, Tree } from "../formats/tree.js";
import { parseYaml } from "../formats/yaml.js";
import { type Mistake, messageOf, type Place, UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { Converter, type ConverterClass } from "./converters/converter.js";
import { builtInClasses, builtInTypes } from "./converters/index.js";
import { Definition, type Lines } from "./definition.js";
import { Macros } from "./macros.js";
import { type RecordRule, recordRule } from "./record-rules.js";
import { soleVariable } from "./substitution.js";
import { builtInTransformers, type Transformer } from "./transformers.js";
import { textOf } from "./value.js";

/** The version of the LinkAhead crawler whose rule language this is. */
const languageVersion = [0, 11] as const;
const maxRules = 20_000;

export interface Cfood {
  readonly rules: readonly Rule[];
  /** Mistakes that LinkAhead's crawler lets pass, such as a misspelt key. */
  readonly warnings: readonly Mistake[];
  /** Every file that shapes the results: the CFood, its schemas and the code of its custom parts. */
  readonly files: readonly string[];
}

/** A converter of the CFood with all that stands under its name. */
export interface Rule {
  /** The names from the root down, joined by `/`. */
  readonly path: string;
  readonly type: string;
  readonly converter: Converter;
  readonly transforms: readonly Transform[];
  readonly records: readonly RecordRule[];
  readonly subtree: readonly Rule[];
  readonly debug: boolean;
}

export interface Transform {
  readonly label: string;
  readonly input: Tree;
  readonly output: string;
  readonly functions: readonly {
    readonly name: string;
    readonly call: Transformer;
    readonly parameters: ReadonlyMap<Scalar, Tree>;
  }[];
}

/** What plugins export, by name, with the files that hold its code. */
export type PluginExports = ReadonlyMap<string, { readonly value: unknown; readonly files: readonly string[] }>;

export function loadCfood(file: string, plugins: PluginExports = new Map()): Cfood {
  const lines: Lines = new WeakMap();
  const macros = new Macros(file, lines);
  const documents = parseYaml(readTextFile(file), file, { tags: macros.tags, lines });
  if (documents.length > 2) {
    throw new UserError({ message: "A CFood holds one YAML document, or a header and one more.", at: { file } });
  }
  const [header, tree] = (
    documents.length === 2 ? [documents[0] ?? new Map(), documents[1]] : [documents[0], documents[0]]
  ).map((document) => {
    if (document instanceof Map) return new Definition(document, { file }, lines);
    throw new UserError({ message: "A CFood must be a YAML mapping of names to converters.", at: { file } });
  }) as [Definition, Definition];
  const loader = new Loader(plugins, macros.warnings);
  const metadata = header.within("metadata", header.get("metadata") ?? null);
  loader.checkVersion(metadata);
  for (const holder of [metadata, tree]) loader.register(holder);
  metadata.get("macros");
  loader.warnings.push(...metadata.unknownKeys());

  const reserved = ["Definitions", "Converters", "Transformers", ...(documents.length === 1 ? ["metadata"] : [])];
  const rules = loader.rulesOf(tree, "", reserved);
  if (rules.length === 0) throw new UserError({ message: "The CFood holds no converter.", at: { file } });
  // A macro or an anchor repeats its mistakes at each use.
  const warnings = new Map(loader.warnings.map((warning) => [JSON.stringify(warning), warning]));
  return { rules, warnings: [...warnings.values()], files: [...new Set([file, ...loader.files])] };
}

export const allRules = (rules: readonly Rule[]): Rule[] => rules.flatMap((rule) => [rule, ...allRules(rule.subtree)]);

class Loader {
  readonly files: string[] = [];
  readonly #types = new Map(Object.entries(builtInTypes));
  readonly #transformers = new Map(Object.entries(builtInTransformers));
  #rules = 0;
  #newerVersion: string | undefined;

  constructor(
    private readonly plugins: PluginExports,
    readonly warnings: Mistake[],
  ) {}

  checkVersion(metadata: Definition): void {
    const version = metadata.text("crawler-version");
    const at = metadata.placeOf("crawler-version");
    const ours = languageVersion.join(".");
    const [, major, minor = 0] = /^v?(\d+)(?:\.(\d+))?/.exec(version ?? "") ?? [];
    const ahead = Number(major) - languageVersion[0] || Number(minor) - languageVersion[1];
    if (version === undefined) {
      this.warnings.push({
        message: "The CFood names no crawler-version in its metadata.",
        at,
        hint: `It is read as ${ours}.`,
      });
    } else if (major === undefined) metadata.refuse("crawler-version", `"${version}" is not a version.`);
    else if (ahead !== 0) {
      this.#newerVersion = ahead > 0 ? version : undefined;
      this.warnings.push({ message: `The CFood is for crawler ${version}.`, at, hint: `It is read as ${ours}.` });
    }
  }

  /** For a name that means nothing to us: the one that it resembles, or else that it may be newer than we are. */
  #hintFor(suggestion: string | undefined): string | undefined {
    return (
      suggestion ?? (this.#newerVersion && `It may be a feature of crawler ${this.#newerVersion} that mafw lacks.`)
    );
  }

  register(holder: Definition): void {
    for (const [alias, entry] of holder.section("Converters")?.sections() ?? []) {
      const advice = (name: string): string => `export class ${name} extends Converter { ... }`;
      const found = this.#resolve(entry, "converter", builtInClasses, advice);
      if (!(typeof found === "function" && found.prototype instanceof Converter)) {
        entry.refuse("converter", `The export "${entry.text("converter")}" does not extend mafw's Converter.`);
      }
      this.#types.set(alias, found as ConverterClass);
    }
    for (const [alias, entry] of holder.section("Transformers")?.sections() ?? []) {
      const advice = (name: string): string => `export const ${name}: Transformer = (input, parameters) => ...`;
      const found = this.#resolve(entry, "function", builtInTransformers, advice);
      if (typeof found !== "function")
        entry.refuse("function", `The export "${entry.text("function")}" is not a function.`);
      this.#transformers.set(alias, found as Transformer);
    }
  }

  #resolve(entry: Definition, key: string, builtIn: object, advice: (name: string) => string): unknown {
    const name = entry.text(key) ?? entry.missing(key);
    const module = entry.text("package") ?? "";
    const own = /^caoscrawler(?:\.|$)/.test(module) ? new Map(Object.entries(builtIn)) : undefined;
    if (own?.has(name)) return own.get(name);
    const exported = this.plugins.get(name);
    if (!exported) {
      const suggestion = didYouMean(name, [...this.plugins.keys(), ...(own?.keys() ?? [])]);
      const remedy = `Write \`${advice(name)}\` in a TypeScript file, and list it under \`plugins\` in the steering file, or give it to \`mafw crawl\` with --plugin.`;
      const python = module ? `, and mafw cannot load the Python module ${module}` : "";
      entry.refuse(key, `No plugin exports "${name}"${python}.`, suggestion ? `${suggestion} ${remedy}` : remedy);
    }
    this.files.push(...exported.files);
    return exported.value;
  }

  rulesOf(level: Definition, above: string, reserved: readonly string[] = []): Rule[] {
    return [...level.mapping]
      .filter(([key]) => !reserved.includes(textOf(key)))
      .map(([key, body]) => this.#rule(textOf(key), level.within(key, body), above));
  }

  #rule(name: string, definition: Definition, above: string): Rule {
    if (++this.#rules > maxRules) definition.refuse("type", `The CFood expands to more than ${maxRules} converters.`);
    const path = above + name;
    const type = definition.text("type");
    if (type === undefined) {
      const macro = this.warnings.find(({ message }) => message === `No macro is called "${name}".`);
      definition.refuse("type", `The converter "${name}" has no type.`, macro && `${macro.message} ${macro.hint}`);
    }
    const Class = this.#types.get(type);
    if (!Class)
      definition.refuse(
        "type",
        `No converter has the type "${type}".`,
        this.#hintFor(didYouMean(type, this.#types.keys())),
      );
    const converter = new Class(definition, name);
    try {
      converter.setup();
    } catch (error) {
      if (error instanceof UserError && error.mistakes[0]?.at) throw error;
      definition.refuse("type", `The converter "${name}" cannot be set up: ${messageOf(error)}`);
    }
    this.files.push(...converter.files());

    const transforms = (definition.section("transform")?.sections() ?? []).map(([label, entry]) =>
      this.#transform(label, entry),
    );
    const block = definition.section("records");
    const records = [...(block?.mapping ?? [])].map(([label, body]) =>
      placed(block?.placeOf(label), () => recordRule(textOf(label), body)),
    );
    const below = definition.section("subtree");
    const debug = definition.flag("debug_match") ?? false;
    // A custom converter may read its keys later, so only one that resembles a known key is suspect.
    const isBuiltIn = Object.values(builtInClasses).includes(Class);
    const suspect = definition.unknownKeys().filter(({ hint }) => isBuiltIn || hint);
    this.warnings.push(...suspect.map((key) => ({ ...key, hint: this.#hintFor(key.hint) })));
    return { path, type, converter, transforms, records, debug, subtree: below ? this.rulesOf(below, `${path}/`) : [] };
  }

  #transform(label: string, entry: Definition): Transform {
    const input = entry.get("in") ?? entry.missing("in");
    const output = soleVariable(entry.text("out") ?? entry.missing("out"));
    if (output === undefined) entry.refuse("out", '"out" must be one variable, such as $result.');
    const functions = (entry.list("functions") ?? entry.missing("functions")).map((step) => {
      const [first, second] = entry
        .within("functions", typeof step === "string" ? new Map([[step, null]]) : step)
        .sections();
      if (!first || second) entry.refuse("functions", 'Each step of "functions" is one name with its parameters.');
      const [name, parameters] = first;
      const call = this.#transformers.get(name);
      if (call) return { name, call, parameters: parameters.mapping };
      return parameters.refuse(
        name,
        `No transformer is called "${name}".`,
        this.#hintFor(didYouMean(name, this.#transformers.keys())),
      );
    });
    this.warnings.push(...entry.unknownKeys());
    return { label, input, output, functions };
  }
}

function placed<T>(at: Place | undefined, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof UserError ? new UserError({ message: messageOf(error), at }) : error;
  }
}
