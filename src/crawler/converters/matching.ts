import type { Scalar, Tree } from "../../formats/tree.js";
import { UserError } from "../../util/errors.js";
import type { Definition } from "../definition.js";
import { textOf } from "../value.js";
import type { Variables } from "./converter.js";

/** The named groups of a match; one that took no part is null. Without a pattern, everything matches. */
export function groupsOf(pattern: RegExp | undefined, text: string): Variables | undefined {
  if (!pattern) return {};
  const found = pattern.exec(text);
  if (!found) return undefined;
  const variables: Variables = {};
  for (const name in found.groups) variables[name] = found.groups[name] ?? null;
  return variables;
}

/** The variables of two matches, the second tried only if the first succeeded. */
export function both(first: Variables | undefined, second: () => Variables | undefined): Variables | undefined {
  const more = first && second();
  return more && { ...first, ...more };
}

/** `match_name` (or `match`) and `match_value`. */
export class NameAndValue {
  readonly #name: RegExp | undefined;
  readonly #value: RegExp | undefined;

  constructor(definition: Definition, { allowsMatch = true } = {}) {
    const [match, matchName] = [definition.regex("match"), definition.regex("match_name")];
    if (match && !allowsMatch)
      definition.refuse("match", 'This type takes no "match".', 'Use "match_name" or "match_value".');
    if (match && matchName) definition.refuse("match", '"match" and "match_name" mean the same.', "Keep one.");
    this.#name = match ?? matchName;
    this.#value = definition.regex("match_value", { dotAll: true });
  }

  match(name: string, value: () => string): Variables | undefined {
    const variables = groupsOf(this.#name, name);
    return this.#value ? both(variables, () => groupsOf(this.#value, value())) : variables;
  }
}

/** `match_properties` and the like: each pattern needs exactly one key that matches, and that key's value to match. */
export class PropertyPatterns {
  readonly #patterns: readonly { readonly written: string; readonly key: RegExp; readonly value: RegExp }[];

  constructor(definition: Definition, key: string) {
    const section = definition.section(key);
    this.#patterns = [...(section?.mapping ?? [])].map(([name, value]) => ({
      written: textOf(name),
      key: (section as Definition).compile(name, textOf(name)),
      value: (section as Definition).compile(name, textOf(value)),
    }));
  }

  match(properties: () => ReadonlyMap<Scalar, Tree>): Variables | undefined {
    let variables: Variables | undefined = {};
    for (const { written, key, value } of this.#patterns) {
      const [entry, other] = [...properties()].filter(([name]) => key.test(textOf(name)));
      if (!entry) return undefined;
      if (other) throw new UserError(`Both "${textOf(entry[0])}" and "${textOf(other[0])}" match '${written}'.`);
      variables = both({ ...variables, ...groupsOf(key, textOf(entry[0])) }, () => groupsOf(value, textOf(entry[1])));
      if (!variables) return undefined;
    }
    return variables;
  }
}
