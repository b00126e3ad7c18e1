import type { SqlValue } from "../db/table.js";
import { readDate } from "../formats/dates.js";
import { isTable, readToml, type Table, type TomlDocument } from "../steering/toml.js";
import { type Mistake, messageOf, type Place, UserError } from "../util/errors.js";
import { fits64Bits } from "../util/integers.js";
import { pythonRegex } from "../util/python-regex.js";
import { didYouMean } from "../util/suggest.js";
import { dateReader, faultInFormat } from "./filename-dates.js";

/** The keys of an element's table in a parser configuration. */
export interface ElementSettings {
  /** Python's kind, with a group named after the element. */
  readonly regexp: string;
  readonly type?: "str" | "int" | "float" | "datetime" | undefined;
  /** Of a `datetime` that does not start with its year, in the codes of Python's `strptime`. */
  readonly format?: string | undefined;
  /** Makes the element optional. */
  readonly default?: string | number | bigint | Date | undefined;
  /** A name that lacks it gets null, where there is no `default`. */
  readonly optional?: boolean | undefined;
  /** What stands for the decimal point, such as the `p` in `0p5`. */
  readonly decimal?: string | undefined;
  /** What stands for the minus sign, such as the `m` in `m10`. */
  readonly minus?: string | undefined;
  /** The units that the value may end in, each with its size in `unit`: `{ mV: 0.001, V: 1 }`. */
  readonly factors?: Readonly<Record<string, number>> | undefined;
  /** For axis labels. */
  readonly unit?: string | undefined;
}

/**
 * One value that a file's name holds.
 * @example new FilenameElement("kelvin", { regexp: "_(?P<kelvin>\\d+)K", type: "int" }).search("a_77K.csv") // 77
 */
export class FilenameElement {
  readonly name: string;
  readonly pattern: RegExp;
  readonly type: "str" | "int" | "float" | "datetime";
  readonly format: string | undefined;
  readonly default: string | number | bigint | undefined;
  readonly decimal: string | undefined;
  readonly unit: string | undefined;
  /** @internal */
  readonly optional: boolean;
  /** @internal */
  readonly minus: string | undefined;
  /** @internal The longest unit comes first, since `mV` also ends in `V`. */
  readonly factors: readonly (readonly [unit: string, factor: number])[];
  /** @internal */
  readonly dateIn: (text: string) => string | undefined;

  constructor(name: string, settings: ElementSettings) {
    const mistakes = mistakesIn(name, { ...settings }, () => undefined);
    if (mistakes.length > 0) throw new UserError(mistakes);
    this.name = name;
    this.pattern = pythonRegex(settings.regexp.normalize());
    this.type = settings.type ?? "str";
    this.format = settings.format;
    this.dateIn = dateReader(settings.format);
    this.default = this.type === "datetime" ? defaultDate(settings.default) : (settings.default as this["default"]);
    this.decimal = settings.decimal;
    this.unit = settings.unit;
    this.optional = settings.optional ?? false;
    this.minus = settings.minus;
    this.factors = Object.entries(settings.factors ?? {})
      .map(([unit, factor]) => [unit.normalize(), factor] as const)
      .sort(([a], [b]) => b.length - a.length);
  }

  /** Its value in a name or path, or else its default. Throws if what it finds is not of its type. */
  search(path: string): string | number | bigint | undefined {
    const text = textIn(path, this);
    const value = text === undefined ? this.default : convert(text, this);
    if (text !== undefined && value === undefined)
      throw new UserError(`${path} has "${text}" for "${this.name}", which is ${whyUnreadable(text, this)}`);
    return value;
  }
}

export type ParsedName = { readonly values: Record<string, SqlValue> } | { readonly problem: string };

const elementKeys = ["regexp", "type", "format", "default", "optional", "decimal", "minus", "factors", "unit"];
const types = ["str", "int", "float", "datetime"];

/**
 * Reads values from file names, by a parser configuration in MAFw's format.
 * @example new FilenameParser("names.toml").parse("Cell785_0p5C.csv") // { values: { cell: 785, rate: 0.5 } }
 */
export class FilenameParser {
  readonly elements: readonly FilenameElement[];

  /** Takes the path of a parser configuration, or the elements themselves. */
  constructor(configuration: string | readonly FilenameElement[]) {
    if (typeof configuration !== "string") {
      this.elements = configuration;
      return;
    }
    const document = readToml(configuration);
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
  parse(path: string): ParsedName {
    const values: Record<string, SqlValue> = {};
    for (const element of this.elements) {
      const { name } = element;
      const text = textIn(path, element);
      const value = text === undefined ? element.default : convert(text, element);
      if (value !== undefined) values[name] = value;
      else if (text === undefined && element.optional) values[name] = null;
      else if (text === undefined) return { problem: `Its name has no "${name}".` };
      else return { problem: `Its name has "${text}" for "${name}", which is ${whyUnreadable(text, element)}` };
    }
    return { values };
  }
}

function textIn(spelt: string, { name, pattern }: FilenameElement): string | undefined {
  // macOS stores an accented letter as two characters.
  const path = spelt.normalize();
  const base = path.slice(path.lastIndexOf("/") + 1);
  return pattern.exec(base)?.groups?.[name] ?? (base === path ? undefined : pattern.exec(path)?.groups?.[name]);
}

/** A date of TOML's gives itself back as it was written, with a zone or without. */
const defaultDate = (given: unknown): string | undefined =>
  given instanceof Date || typeof given === "string"
    ? readDate(given instanceof Date ? given.toISOString() : given)?.iso
    : undefined;

function whyUnreadable(text: string, { type, format, factors }: FilenameElement): string {
  if (type === "datetime")
    return format
      ? `no date of the format "${format}".`
      : 'no date that starts with its year. Set a format, such as "%d%m%y_%H%M".';
  if (factors.length > 0) return `not a number that ends in ${factors.map(([unit]) => `"${unit}"`).join(" or ")}.`;
  if (/^[-+]?\d+$/.test(text)) return 'too large a number. Set type = "str".';
  if (type === "int") return "not a whole number.";
  const mark = /^[-+]?\d+(\D)\d+$/.exec(text)?.[1];
  return mark ? `not a number. Set decimal = "${mark}".` : "not a number.";
}

function convert(given: string, element: FilenameElement): string | number | bigint | undefined {
  const { type, factors, dateIn } = element;
  if (type === "datetime") return dateIn(given);
  if (type === "str") return given;
  if (factors.length === 0) return numberIn(given, element);
  const [unit = "", factor] = factors.find(([unit]) => given.endsWith(unit)) ?? [];
  const value = numberIn(given.slice(0, given.length - unit.length).replace(/_$/, ""), element);
  if (factor === undefined || value === undefined) return undefined;
  // Rounded, so that 1.1 mV and 0.0011 V are the same number.
  const scaled = factor === 1 ? Number(value) : Number((Number(value) * factor).toPrecision(15));
  return Number.isFinite(scaled) ? scaled : undefined;
}

function numberIn(given: string, { type, decimal, minus }: FilenameElement): number | bigint | undefined {
  const signed = minus && given.startsWith(minus) ? `-${given.slice(minus.length)}` : given;
  const text = (decimal ? signed.replace(decimal, ".") : signed).trim();
  const value = Number(text);
  if (type === "float")
    return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number.isFinite(value) ? value : undefined;
  if (!/^[-+]?\d+$/.test(text)) return undefined;
  if (Number.isSafeInteger(value)) return value;
  return fits64Bits(BigInt(text)) ? BigInt(text) : undefined;
}

function readElement(document: TomlDocument, name: string, mistakes: Mistake[]): FilenameElement | undefined {
  const table = document.data[name];
  if (!isTable(table)) {
    const hint = didYouMean(name, Object.keys(document.data));
    mistakes.push({
      message: `The element "${name}" has no table [${name}].`,
      hint,
      at: document.placeOf(["elements"]),
    });
    return undefined;
  }
  const found = mistakesIn(name, table, document.placeOf);
  mistakes.push(...found);
  return found.length > 0 ? undefined : new FilenameElement(name, table as unknown as ElementSettings);
}

function mistakesIn(name: string, table: Table, placeOf: (path: string[]) => Place | undefined): Mistake[] {
  const mistakes: Mistake[] = [];
  const note = (path: string[], message: string, hint?: string): Mistake[] => {
    mistakes.push({ message, hint, at: placeOf(path) });
    return mistakes;
  };
  if (["id", "filename", "checksum"].includes(name.toLowerCase()))
    note([name], `An element cannot be called "${name}": the table has such a column already.`);
  for (const key of Object.keys(table))
    if (!elementKeys.includes(key)) note([name, key], `An element has no key "${key}".`, didYouMean(key, elementKeys));

  const { regexp, type = "str", default: fallback, optional, decimal, minus, factors, unit, format } = table;
  if (!types.includes(type as string)) note([name, "type"], 'The type must be "str", "int", "float" or "datetime".');
  const fits = {
    str: typeof fallback === "string",
    int: Number.isInteger(fallback) || typeof fallback === "bigint",
    float: Number.isFinite(fallback),
    datetime: defaultDate(fallback) !== undefined,
  };
  if (fallback !== undefined && fits[type as keyof typeof fits] === false)
    note([name, "default"], `The default must be of the type "${type}".`);
  for (const [key, value] of Object.entries({ decimal, minus, unit, format }))
    if (value !== undefined && typeof value !== "string") note([name, key], `\`${key}\` must be text.`);
  if (optional !== undefined && typeof optional !== "boolean")
    note([name, "optional"], "`optional` must be true or false.");
  for (const [key, value] of Object.entries({ decimal, factors }))
    if (value !== undefined && types.includes(type as string) && type !== "float")
      note([name, key], `\`${key}\` needs type = "float".`);
  if (minus !== undefined && (type === "str" || type === "datetime"))
    note([name, "minus"], '`minus` needs type = "int" or "float".');
  if (factors !== undefined && !(isTable(factors) && Object.values(factors).every(Number.isFinite)))
    note([name, "factors"], "`factors` must give a number for each unit, as in { mV = 0.001, V = 1 }.");
  const fault =
    type === "datetime"
      ? typeof format === "string" && faultInFormat(format)
      : format !== undefined && '`format` needs type = "datetime".';
  if (fault) note([name, "format"], fault);
  if (typeof regexp !== "string") return note([name, "regexp"], `The element "${name}" needs a \`regexp\`, as text.`);
  if (!regexp.includes(`<${name}>`))
    note([name, "regexp"], `The regexp has no group named "${name}".`, `Write (?P<${name}>...) around the value.`);
  try {
    pythonRegex(regexp.normalize());
    return mistakes;
  } catch (error) {
    return note([name, "regexp"], messageOf(error));
  }
}
