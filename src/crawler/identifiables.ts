import type { DataModel } from "./data-model.js";
import type { Definition } from "./definition.js";
import { readRuleFile } from "./rule-file.js";
import { textOf } from "./value.js";

/** What tells the records of one type apart. */
export interface Identifiable {
  readonly type: string;
  /** Properties, and perhaps `name`. */
  readonly properties: readonly string[];
  /** Types whose records refer to it; `*` is any type. */
  readonly referrers: readonly string[];
}

/** The identifiables file. */
export class Identifiables {
  readonly #byType = new Map<string, Identifiable>();

  constructor(file: string) {
    const content: Definition = readRuleFile(file);
    for (const [key, given] of content.mapping) {
      const type = textOf(key);
      if (!Array.isArray(given) || given.length === 0) {
        content.refuse(
          key,
          `"${type}" needs a list of the properties that identify its records.`,
          "For example: [name]",
        );
      }
      const properties = given.filter((item) => !(item instanceof Map)).map(textOf);
      const referrers = given
        .filter((item) => item instanceof Map)
        .map((item) => content.within(key, item))
        .flatMap((item) => item.texts("is_referenced_by") ?? item.missing("is_referenced_by"));
      this.#byType.set(type.toLowerCase(), { type, properties, referrers });
    }
  }

  types(): string[] {
    return Array.from(this.#byType.values(), ({ type }) => type);
  }

  /** For each parent, its own identifiable or else that of its nearest ancestor. A record needs exactly one. */
  of(parents: readonly string[], model: DataModel | undefined): Identifiable[] {
    const nearest = (parent: string): Identifiable[] =>
      (model?.lineage(parent) ?? [[parent]])
        .map((types) => types.flatMap((type) => this.#byType.get(type.toLowerCase()) ?? []))
        .find((found) => found.length > 0) ?? [];
    return [...new Set(parents.flatMap(nearest))];
  }
}
