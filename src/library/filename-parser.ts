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
    const names = listed ?? Object.keys(tables);
    if (!Array.isArray(names) || names.length === 0 || !names.every((name) => typeof name === "string")) {
      throw new UserError({
        message: "`elements` must list the names of the elements.",
        at: document.placeOf(["elements"]),
      });
    }
    for (const key of Object.keys(tables).filter((name) => listed && !isTable(tables[name]))) {
      mistakes.push({
        message: `There is no key "${key}".`,
        at: document.placeOf([key]),
        hint: didYouMean(key, ["elements"]),
      });
    }
    this.elements = [...new Set(names)].flatMap((name) => readElement(document, name, mistakes) ?? []);
    if (mistakes.length > 0) throw new UserError(mistakes);
  }

  /** Each element is searched for in the base name, and failing that in the whole path, so folders can hold values too. */
  parse(path: string): ParsedName {
    const base = path.slice(path.lastIndexOf("/") + 1);
    const values: Record<string, SqlValue> = {};
    for (const element of this.elements) {
      const { name, pattern } = element;
      const text =
        pattern.exec(base)?.groups?.[name] ?? (base === path ? undefined : pattern.exec(path)?.groups?.[name]);
      const value = text === undefined ? element.default : convert(text, element);
      if (value !== undefined) values[name] = value;
      else if (text === undefined) return { problem: `Its name has no "${name}".` };
      else {
        const hint =
          element.type === "float" && /^-?\d+\D\d+$/.test(text)
            ? ` Set decimal = "${text.replace(/^-|\d/g, "")}".`
            : "";
        return {
          problem: `Its name has "${text}" for "${name}", which is not ${element.type === "int" ? "a whole number" : "a number"}.${hint}`,
        };
      }
    }
    return { values };
  }
}

function convert(given: string, { type, decimal }: FilenameElement): string | number | bigint | undefined {
  if (type === "str") return given;
  const text = (decimal ? given.replace(decimal, ".") : given).trim();
  if (type === "float") return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : undefined;
  if (!/^[-+]?\d{1,18}$/.test(text)) return undefined;
  return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text);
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
    float: typeof fallback === "number",
  };
  if (fallback !== undefined && fits[type as keyof typeof fits] === false)
    note([name, "default"], `The default must be of the type "${type}".`);
  for (const [key, value] of Object.entries({ decimal, unit }))
    if (value !== undefined && typeof value !== "string") note([name, key], `\`${key}\` must be text.`);
  if (typeof regexp !== "string") return note([name, "regexp"], `The element "${name}" needs a \`regexp\`, as text.`);
  if (!regexp.includes(`<${name}>`))
    note([name, "regexp"], `The regexp has no group named "${name}".`, `Write (?P<${name}>...) around the value.`);
  try {
    const pattern = pythonRegex(regexp);
    return mistakes.length > found
      ? undefined
      : ({ name, pattern, type, default: fallback, decimal, unit } as FilenameElement);
  } catch (error) {
    return note([name, "regexp"], messageOf(error));
  }
}
