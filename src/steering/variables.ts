import { type Mistake, UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { isTable, type KeyPath, type Table, type TomlDocument } from "./toml.js";
import { pathId } from "./toml-places.js";

export type Environment = Readonly<Record<string, string | undefined>>;

const maxDepth = 10;
const maxReferences = 10_000;

/** Expands `${NAME}`, `${NAME:-fallback}` and `${NAME:?message}`, also in what they give. `$${` and `\${` are a plain `${`. */
export function expandText(whole: string, env: Environment): string {
  let references = 0;

  function expand(text: string, chain: readonly string[]): string {
    const opening = /[$\\]\$\{|\$\{([A-Za-z_]\w*)(\}|:-|:\?)/g;
    let result = "";
    let done = 0;
    for (let found = opening.exec(text); found; found = opening.exec(text)) {
      const [, name, operator] = found;
      result += text.slice(done, found.index);
      done = opening.lastIndex;
      if (name === undefined) {
        result += "${";
        continue;
      }
      const end = operator === "}" ? done - 1 : closingBrace(text, done);
      if (end < 0) throw new UserError(`"\${${name}${operator}" lacks its closing brace.`);
      result += substitute(name, operator, text.slice(done, end), chain);
      done = opening.lastIndex = end + 1;
    }
    return result + text.slice(done);
  }

  function substitute(name: string, operator: string | undefined, argument: string, chain: readonly string[]): string {
    if (chain.length >= maxDepth || ++references > maxReferences) {
      throw new UserError(`The variable ${chain[0] ?? name} does not settle: it keeps leading to further variables.`);
    }
    const value = Object.hasOwn(env, name) ? env[name] : undefined;
    if (value || (value === "" && operator === "}")) return expand(value, [...chain, name]);
    if (operator === ":-") return expand(argument, [...chain, name]);
    const message = `The environment variable ${name} is ${value === "" ? "empty" : "not set"}`;
    if (argument) throw new UserError(`${message}: ${argument}`);
    const hint = `Set it, give a fallback as in \${${name}:-value}, or write $\${ for a plain \${.`;
    const others = Object.keys(env).filter((other) => other !== name && other.length > 3);
    throw new UserError({ message: `${message}.`, hint: didYouMean(name, others) ?? hint });
  }

  return expand(whole, []);
}

function closingBrace(text: string, from: number): number {
  for (let at = from, depth = 1; at < text.length; at++) {
    if (text[at] === "{") depth++;
    else if (text[at] === "}" && --depth === 0) return at;
  }
  return -1;
}

/** Expands every string of a document. One that fails is reported and stays as it was written. */
export function expandDocument(
  document: TomlDocument,
  env: Environment,
  report: (mistake: Mistake, path: KeyPath) => void,
): TomlDocument {
  const expanded = new Set<string>();
  function visit(value: unknown, path: KeyPath): unknown {
    if (Array.isArray(value)) return value.map((element, index) => visit(element, [...path, index]));
    if (isTable(value)) {
      return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, visit(inner, [...path, key])]));
    }
    if (typeof value !== "string" || !value.includes("${")) return value;
    try {
      expanded.add(pathId(path));
      return expandText(value, env);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      for (const mistake of error.mistakes) report({ ...mistake, at: document.placeOf(path) }, path);
      return value;
    }
  }
  const data = visit(document.data, []) as Table;
  return { data, placeOf: document.placeOf, fromVariable: (path) => expanded.has(pathId(path)) };
}
