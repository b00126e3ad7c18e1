import type { SqlValue } from "../db/table.js";
import { isTable, readToml, type TomlDocument } from "../steering/toml.js";
import { type Mistake, messageOf, UserError } from "../util/errors.js";
import { pythonRegex } from "../util/python-regex.js";
import { didYouMean } from "../util/suggest.js";

/** One value that a file's name holds. */
export interface FilenameElement {
  readonly name: string;
  readonly pattern: RegExp;
  readonly type: "str" | "int" | "float";
  /** Makes the element optional. */
  readonly default: string | number | bigint | undefined;
  /** What stands for the decimal point, such as the `p` in `0p5`. */
  readonly decimal: string | undefined;
  /** For axis labels. */
  readonly unit: string | undefined;
}

export type ParsedName = { readonly values: Record<string, SqlValue> } | { readonly problem: string };

const elementKeys = ["regexp", "type", "default", "decimal", "unit"];
const types = ["str", "int", "float"];

/**
 * Reads values from file names, by a parser configuration in MAFw's format.
 * @example new FilenameParser("names.toml").parse("Cell785_0p5C.csv") // { values: { cell: 785, rate: 0.5 } }
 */
export class FilenameParser {
  readonly elements: readonly FilenameElement[];

  constructor(configurationFile: string) {
    const document = readToml(configurationFile);
    const { elements: listed, ...tables } = document.data;
    const mistakes: Mistake[] = [];
    const names = listed ?? Object.keys(tables).filter((name) => isTable(tables[name]));
    if (!Array.isArray(names) || names.length === 0 || !names.every((name) => typeof name === "string")) {
      throw new UserError({
        message: "`elements` must list the names of the elements.",
        at: document.placeOf(["elements"]),
      });
    }
    for (const key of Object.keys(tables).filter((name) => !isTable(tables[name]))) {
      mistakes.push({
        message: `There is no key "${key}".`,
        at: document.placeOf([key]),
        hint: didYouMean(key, ["elements"]),
      });
    }
    const distinct = [...new Set(names)];
    for (const name of distinct) {
      const twin = distinct.find((other) => other.toLowerCase() === name.toLowerCase());
      const message = `The elements "${twin}" and "${name}" would share one column. Rename one of them.`;
      if (twin !== name) mistakes.push({ message, at: document.placeOf([name]) });
    }
    this.elements = distinct.flatMap((name) => readElement(document, name, mistakes) ?? []);
    if (mistakes.length > 0) throw new UserError(mistakes);
  }

  /** Each element is searched for in the base name, and failing that in the whole path, so folders can hold values too. */
  parse(spelt: string): ParsedName {
    // macOS stores an accented letter as two characters.
    const path = spelt.normalize();
    const base = path.slice(path.lastIndexOf("/") + 1);
    const values: Record<string, SqlValue> = {};
    for (const element of this.elements) {
      const { name, pattern } = element;
      const text =
        pattern.exec(base)?.groups?.[name] ?? (base === path ? undefined : pattern.exec(path)?.groups?.[name]);
      const value = text === undefined ? element.default : convert(text, element);
      if (value !== undefined) values[name] = value;
      else if (text === undefined) return { problem: `Its name has no "${name}".` };
      else return { problem: `Its name has "${text}" for "${name}", which is ${whyNoNumber(text, element)}` };
    }
    return { values };
  }
}

function whyNoNumber(text: string, { type }: FilenameElement): string {
  if (/^[-+]?\d+$/.test(text)) return 'too large a number. Set type = "str".';
  if (type === "int") return "not a whole number.";
  const mark = /^[-+]?\d+(\D)\d+$/.exec(text)?.[1];
  return mark ? `not a number. Set decimal = "${mark}".` : "not a number.";
}

function convert(given: string, { type, decimal }: FilenameElement): string | number | bigint | undefined {
  if (type === "str") return given;
  const text = (decimal ? given.replace(decimal, ".") : given).trim();
  const value = Number(text);
  if (type === "float")
    return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number.isFinite(value) ? value : undefined;
  if (!/^[-+]?\d+$/.test(text)) return undefined;
  if (Number.isSafeInteger(value)) return value;
  return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? BigInt(text) : undefined;
}

function readElement(document: TomlDocument, name: string, mistakes: Mistake[]): FilenameElement | undefined {
  const found = mistakes.length;
  const note = (path: string[], message: string, hint?: string): undefined =>
    void mistakes.push({ message, hint, at: document.placeOf(path) });
  const table = document.data[name];
  if (!isTable(table))
    return note(
      ["elements"],
      `The element "${name}" has no table [${name}].`,
      didYouMean(name, Object.keys(document.data)),
    );
  if (["id", "filename", "checksum"].includes(name.toLowerCase()))
    note([name], `An element cannot be called "${name}": the table has such a column already.`);
  for (const key of Object.keys(table))
    if (!elementKeys.includes(key)) note([name, key], `An element has no key "${key}".`, didYouMean(key, elementKeys));

  const { regexp, type = "str", default: fallback, decimal, unit } = table;
  if (!types.includes(type as string)) note([name, "type"], 'The type must be "str", "int" or "float".');
  const fits = {
    str: typeof fallback === "string",
    int: Number.isInteger(fallback) || typeof fallback === "bigint",
    float: Number.isFinite(fallback),
  };
  if (fallback !== undefined && fits[type as keyof typeof fits] === false)
    note([name, "default"], `The default must be of the type "${type}".`);
  for (const [key, value] of Object.entries({ decimal, unit }))
    if (value !== undefined && typeof value !== "string") note([name, key], `\`${key}\` must be text.`);
  if (decimal !== undefined && types.includes(type as string) && type !== "float")
    note([name, "decimal"], '`decimal` needs type = "float".');
  if (typeof regexp !== "string") return note([name, "regexp"], `The element "${name}" needs a \`regexp\`, as text.`);
  if (!regexp.includes(`<${name}>`))
    note([name, "regexp"], `The regexp has no group named "${name}".`, `Write (?P<${name}>...) around the value.`);
  try {
    const pattern = pythonRegex(regexp.normalize());
    return mistakes.length > found
      ? undefined
      : ({ name, pattern, type, default: fallback, decimal, unit } as FilenameElement);
  } catch (error) {
    return note([name, "regexp"], messageOf(error));
  }
}
