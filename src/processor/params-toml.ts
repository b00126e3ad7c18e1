import { parse, stringify, TomlError } from "smol-toml";
import { UserError } from "../util/errors.js";
import type { Processor, ProcessorClass } from "./processor.js";

type Table = Readonly<Record<string, unknown>>;

/**
 * A TOML table per processor, with help as comments: an instance's current values, or a class's defaults. A parameter
 * without a value is commented out.
 */
export function paramsToToml(...processors: readonly (Processor | ProcessorClass)[]): string {
  return processors.map(tableOf).join("\n");
}

/**
 * A processor's parameters in a TOML text, for its constructor to check. A replica's table lies over its base's.
 * @example new Gain({ params: paramsFromToml("[Gain]\ngain = 3", "Gain") })
 */
export function paramsFromToml(text: string, name: string): object {
  const document = parsed(text);
  const [base, own] = [name.split("#")[0] as string, name].map((key) => document[key]);
  if (!isTable(base) && !isTable(own)) throw new UserError(`The TOML text has no table [${keyOf(name)}].`);
  const table = isTable(own) && own.__inheritance__ === false ? own : merged(base, own ?? {});
  return Object.fromEntries(Object.entries(table as Table).filter(([key]) => !/^(__\w+__|Filter)$/.test(key)));
}

function parsed(text: string): Table {
  try {
    return parse(text.replace(/^\ufeff/, ""));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    throw new UserError(`Line ${error.line}: ${error.message.split("\n")[0]}.`);
  }
}

function merged(base: unknown, over: unknown): unknown {
  if (!isTable(base) || !isTable(over)) return over;
  return {
    ...base,
    ...Object.fromEntries(Object.entries(over).map(([key, value]) => [key, merged(base[key], value)])),
  };
}

function tableOf(processor: Processor | ProcessorClass): string {
  const isClass = typeof processor === "function";
  const { description, parameters = {} } = (isClass ? processor : (processor.constructor as ProcessorClass)).spec;
  const lines = Object.entries(parameters).map(([key, { schema, help }]) => {
    const value = isClass ? schema.safeParse(undefined).data : (processor.params as Table)[key];
    const assignment = value === undefined || value === null ? `# ${keyOf(key)} =` : `${keyOf(key)} = ${inline(value)}`;
    return assignment + comment(help);
  });
  return `${[`[${keyOf(processor.name)}]${comment(description)}`, ...lines].join("\n")}\n`;
}

/** On one line, so that its help can follow it. */
function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (!isTable(value)) return stringify({ value }).slice("value = ".length).trimEnd();
  const entries = Object.entries(value).filter(([, field]) => field !== undefined && field !== null);
  return entries.length > 0
    ? `{ ${entries.map(([key, field]) => `${keyOf(key)} = ${inline(field)}`).join(", ")} }`
    : "{}";
}

const keyOf = (key: string): string => (/^[\w-]+$/.test(key) ? key : inline(key));
const comment = (text: string | undefined): string => (text ? ` # ${text.replace(/[\s\p{Cc}]+/gu, " ").trim()}` : "");
const isTable = (value: unknown): value is Table =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
