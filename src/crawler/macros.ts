import { maxTreeDepth, type Scalar, type Tree } from "../formats/tree.js";
import type { Mistake } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { Definition, type Lines, type Mapping } from "./definition.js";
import { substitute } from "./substitution.js";
import { textOf } from "./value.js";

/** Macros that call each other twice over double in size with each level. */
const maxExpandedValues = 200_000;

interface Macro {
  readonly params: Mapping;
  readonly body: Definition;
}

/** The `!defmacro` and `!macro` tags of one CFood file. */
export class Macros {
  readonly warnings: Mistake[] = [];
  readonly #macros = new Map<string, Macro>();
  #expanded = 0;

  constructor(
    private readonly file: string,
    private readonly lines: Lines,
  ) {}

  readonly tags = {
    "!defmacro": (mapping: Mapping, line: number): Tree => this.#define(this.#definition(mapping, line)),
    "!macro": (mapping: Mapping, line: number): Tree => this.#expand(this.#definition(mapping, line)),
  };

  #definition(mapping: Mapping, line: number): Definition {
    return new Definition(mapping, { file: this.file, line }, this.lines);
  }

  #define(macro: Definition): null {
    const name = macro.text("name") ?? macro.missing("name");
    const params = macro.section("params")?.mapping ?? new Map();
    this.#macros.set(name, { params, body: macro.section("definition") ?? macro.missing("definition") });
    this.warnings.push(...macro.unknownKeys());
    return null;
  }

  #expand(calls: Definition): Mapping {
    const result: Mapping = new Map();
    const lines = new Map<unknown, number>();
    const put = (key: Scalar, value: Tree, line: number | undefined): void => {
      result.set(key, value);
      if (line !== undefined) lines.set(key, line);
    };
    for (const [key, given] of calls.mapping) {
      const macro = this.#macros.get(textOf(key));
      if (!macro) {
        const hint =
          given instanceof Map && given.has("type") ? undefined : didYouMean(textOf(key), this.#macros.keys());
        if (hint) this.warnings.push({ message: `No macro is called "${textOf(key)}".`, at: calls.placeOf(key), hint });
        put(key, given, calls.placeOf(key).line);
        continue;
      }
      if (Array.isArray(given) && given.includes(null)) {
        calls.refuse(key, "A list of macro calls holds an empty item.", "Write {} for a call with the defaults.");
      }
      for (const overrides of Array.isArray(given) ? given : [given]) {
        const params = new Map([...macro.params, ...calls.within(key, overrides).mapping]);
        const expansion = this.#fill(macro.body.mapping, this.#fill(params, params, calls), calls);
        for (const [name, value] of expansion) put(name, value, this.lines.get(expansion)?.get(name));
      }
    }
    this.lines.set(result, lines);
    return result;
  }

  #fill(mapping: Mapping, params: Mapping, calls: Definition, depth = 0): Mapping {
    if (depth > maxTreeDepth)
      calls.refuse(null, `Macros expand to values nested more than ${maxTreeDepth} levels deep.`);
    const filled = (value: Tree): Tree => {
      this.#expanded += 1 + (typeof value === "string" ? value.length >> 6 : 0);
      if (this.#expanded > maxExpandedValues)
        calls.refuse(null, `Macros expand to more than ${maxExpandedValues} values.`);
      if (typeof value === "string") return substitute(value, (name) => params.get(name)) as Tree;
      return value instanceof Map ? this.#fill(value, params, calls, depth + 1) : value;
    };
    const kept: [Scalar, Tree][] = [];
    const renamed: [Scalar, Tree][] = [];
    const lines = new Map<unknown, number>();
    for (const [key, value] of mapping) {
      const name = typeof key === "string" ? textOf(filled(key)) : key;
      (name === key ? kept : renamed).push([name, Array.isArray(value) ? value.map(filled) : filled(value)]);
      const line = this.lines.get(mapping)?.get(key);
      if (line !== undefined) lines.set(name, line);
    }
    const result = new Map([...kept, ...renamed]);
    this.lines.set(result, lines);
    return result;
  }
}
