import { parse, TomlError } from "smol-toml";
import { pastedTextHint } from "../formats/pasted-text.js";
import { readTextFile } from "../formats/text-file.js";
import { type Mistake, type Place, UserError } from "../util/errors.js";
import { pathBeyondDepth } from "../util/nesting.js";
import { type KeyPath, type Layout, layoutOf, pathId } from "./toml-places.js";

export type { KeyPath };
export type Table = Record<string, unknown>;

/** A TOML file, or one table of it, that knows where its values stand. */
export interface TomlDocument {
  readonly data: Table;
  /** The place of a key, or of the nearest table above it if it is absent. */
  placeOf(path: KeyPath): Place;
  /** True for text that came from `${NAME}`, which may stand for a number or a boolean. */
  fromVariable?(path: KeyPath): boolean;
}

export const maxTomlBytes: number = 2 ** 20;
const maxDepth = 64;
const tooDeep = `The tables and lists are nested more than ${maxDepth} levels deep.`;

export const isTable = (value: unknown): value is Table =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);

export function valueAt(data: unknown, path: KeyPath): unknown {
  let value = data;
  for (const key of path) {
    value = typeof value === "object" && value && Object.hasOwn(value, key) ? (value as Table)[key] : undefined;
  }
  return value;
}

/** A copy of a table that lacks what stands at the path. */
export function without(table: Table, [key, ...rest]: KeyPath): Table {
  const { [key as string]: inner, ...others } = table;
  if (rest.length === 0) return others;
  return isTable(inner) ? { ...table, [key as string]: without(inner, rest) } : table;
}

/** Reads a TOML file, however an editor saved it. Bad syntax is a UserError with its line. */
export function readToml(file: string): TomlDocument {
  return parseToml(readTextFile(file, maxTomlBytes), file);
}

export function parseToml(source: string, file: string): TomlDocument {
  // Line ends inside multi-line strings would otherwise reach the recipe.
  const text = source.replace(/\r\n?/g, "\n");
  let data: Table;
  try {
    data = parse(text, { integersAsBigInt: "asNeeded", maxDepth });
  } catch (error) {
    throw error instanceof TomlError ? new UserError(syntaxMistake(error, text, file)) : error;
  }
  // The parser limits brackets, but not the dots of a key.
  if (pathBeyondDepth(data, 2 * maxDepth))
    throw new UserError({ message: tooDeep, at: { file, line: lineWithMostDots(text) } });
  let layout: Layout | undefined;
  const placeOf = (path: KeyPath): Place => {
    if (path.length === 0) return { file };
    layout ??= layoutOf(text);
    const position = layout.positions.get(pathId(path));
    return position ? { file, ...position } : placeOf(path.slice(0, -1));
  };
  return { data, placeOf };
}

function lineWithMostDots(text: string): number {
  const dots = text.split("\n").map((line) => line.split(".").length);
  return dots.indexOf(dots.reduce((a, b) => Math.max(a, b))) + 1;
}

/** One table of a document; empty if there is no table at that path. */
export function within(document: TomlDocument, ...prefix: KeyPath): TomlDocument {
  const data = valueAt(document.data, prefix);
  return {
    data: isTable(data) ? data : {},
    placeOf: (path) => document.placeOf([...prefix, ...path]),
    fromVariable: (path) => document.fromVariable?.([...prefix, ...path]) ?? false,
  };
}

/** Tables merge key by key, at every depth; arrays and plain values of `over` replace those of `base`. */
export function merged(base: TomlDocument, over: TomlDocument): TomlDocument {
  const origin = (path: KeyPath): TomlDocument =>
    valueAt(over.data, path) === undefined && valueAt(base.data, path) !== undefined ? base : over;
  return {
    data: mergeTables(base.data, over.data),
    placeOf: (path) => origin(path).placeOf(path),
    fromVariable: (path) => origin(path).fromVariable?.(path) ?? false,
  };
}

function mergeTables(base: Table, over: Table): Table {
  const entries = Object.entries(over).map(([key, value]) => {
    const below = valueAt(base, [key]);
    return [key, isTable(below) && isTable(value) ? mergeTables(below, value) : value];
  });
  return { ...base, ...Object.fromEntries(entries) };
}

const syntaxHints: readonly (readonly [line: RegExp, hint: string])[] = [
  [/^\s*\[[^"'\]]*#/, 'A name with "#" needs quotes, as in ["Query#capacity"].'],
  [/^[^"'#]*[“”‘’„]/, "Use straight quotes, not typographic ones."],
  [/"[^"]*\\[^"\\]/, "Inside double quotes a backslash starts an escape: use single quotes, as in 'C:\\data'."],
  [/=\s*(True|False|TRUE|FALSE)\b/, "Write true and false in lower case."],
  [/=\s*-?\d+,\d+\s*$/, "Write numbers with a decimal point."],
  [/=\s*(?!true\b|false\b)[\p{L}$/~]/u, "Text needs quotes."],
];

/** Never quotes the line, which may hold a password. */
function syntaxMistake({ message, line, column }: TomlError, text: string, file: string): Mistake {
  const cause = (message.split("\n")[0] as string).replace(/^Invalid TOML document: /, "");
  if (/nested/.test(cause)) return { message: tooDeep, at: { file, line, column } };
  const written = text.split("\n")[line - 1]?.slice(0, 500) ?? "";
  const hint = /redefine/.test(cause)
    ? "Each key and each table may stand only once."
    : (pastedTextHint(written) ?? syntaxHints.find(([pattern]) => pattern.test(written))?.[1]);
  return { message: `This is not valid TOML: ${cause}.`, at: { file, line, column }, hint };
}
