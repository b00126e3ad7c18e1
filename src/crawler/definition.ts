import type { Scalar, Tree } from "../formats/tree.js";
import { type Mistake, messageOf, type Place, UserError } from "../util/errors.js";
import { pythonRegex } from "../util/python-regex.js";
import { didYouMean } from "../util/suggest.js";
import { shown, textOf } from "./value.js";

export type Mapping = Map<Scalar, Tree>;
/** The line of each key of each mapping of a YAML file. */
export type Lines = WeakMap<object, Map<unknown, number>>;

/**
 * A mapping of a rule file, read key by key. A value of the wrong kind is refused with its line. The keys that nobody
 * asked for are the misspelt ones.
 */
export class Definition {
  readonly #asked = new Set<string>();

  constructor(
    readonly mapping: Mapping,
    readonly place: Place & { readonly file: string },
    private readonly lines: Lines,
  ) {}

  placeOf(key: Scalar): Place & { readonly file: string } {
    return { file: this.place.file, line: this.lines.get(this.mapping)?.get(key) ?? this.place.line };
  }

  refuse(key: Scalar, message: string, hint?: string): never {
    throw new UserError({ message, at: this.placeOf(key), hint });
  }

  /** Undefined for a key that is absent or null. */
  get(key: string): Exclude<Tree, null> | undefined {
    this.#asked.add(key);
    return this.mapping.get(key) ?? undefined;
  }

  missing(key: string): never {
    const near = [...this.mapping.keys()].map(textOf).find((name) => !this.#asked.has(name) && didYouMean(name, [key]));
    return this.refuse(near ?? key, `The key "${key}" is missing.`, near && `Is "${near}" a misspelling of it?`);
  }

  #wrong(key: Scalar, kind: string): never {
    return this.refuse(key, `"${textOf(key)}" must be ${kind}, not ${shown(this.mapping.get(key) ?? null)}.`);
  }

  text(key: string): string | undefined {
    const value = this.get(key);
    if (value instanceof Map || Array.isArray(value)) this.#wrong(key, "a text");
    return value === undefined ? undefined : textOf(value);
  }

  choice<const Choice extends string>(key: string, choices: readonly Choice[]): Choice | undefined {
    const value = this.text(key) as Choice | undefined;
    return value === undefined || choices.includes(value) ? value : this.#wrong(key, `one of ${choices.join(", ")}`);
  }

  flag(key: string): boolean | undefined {
    const value = this.text(key)?.toLowerCase();
    if (value === undefined) return undefined;
    return value === "true" || value === "false" ? value === "true" : this.#wrong(key, "true or false");
  }

  /** A single value counts as a list of one. */
  list(key: string): Tree[] | undefined {
    const value = this.get(key);
    return value === undefined || Array.isArray(value) ? value : [value];
  }

  texts(key: string): string[] | undefined {
    return this.list(key)?.map(textOf);
  }

  counts(key: string): number[] | undefined {
    return this.texts(key)?.map((text) => (/^\d+$/.test(text) ? Number(text) : this.#wrong(key, "a number from 0")));
  }

  /** A Python regular expression that matches at the start. */
  regex(key: string, options?: { readonly dotAll: boolean }): RegExp | undefined {
    const pattern = this.text(key);
    return pattern === undefined ? undefined : this.compile(key, pattern, options);
  }

  compile(key: Scalar, pattern: string, options?: { readonly dotAll: boolean }): RegExp {
    try {
      return pythonRegex(pattern, { anchored: true, ...options });
    } catch (error) {
      return this.refuse(key, messageOf(error));
    }
  }

  section(key: string): Definition | undefined {
    const value = this.get(key);
    return value === undefined ? undefined : this.within(key, value);
  }

  /** A mapping that stands under a key, directly or in a list. Null counts as an empty one. */
  within(key: Scalar, value: Tree): Definition {
    const mapping = value ?? new Map();
    return mapping instanceof Map
      ? new Definition(mapping, this.placeOf(key), this.lines)
      : this.#wrong(key, "a mapping");
  }

  /** Every key with the mapping under it. */
  sections(): [name: string, section: Definition][] {
    return Array.from(this.mapping, ([key, value]) => [textOf(key), this.within(key, value)]);
  }

  unknownKeys(): Mistake[] {
    return [...this.mapping.keys()]
      .filter((key) => !this.#asked.has(textOf(key)))
      .map((key) => ({
        message: `The key "${textOf(key)}" means nothing here.`,
        at: this.placeOf(key),
        hint: didYouMean(textOf(key), this.#asked),
      }));
  }
}
