import { stringify } from "smol-toml";
import type { Processor, ProcessorClass } from "../processor/processor.js";
import { UserError } from "../util/errors.js";
import { baseOf, tableOf } from "./run-list.js";
import { filterKeys, stepKeys } from "./sections.js";
import { isTable, parseToml, type Table } from "./toml.js";

/**
 * A TOML table per processor, with help as comments: an instance's current values, or a class's defaults. A parameter
 * without a value is commented out.
 */
export function paramsToToml(...processors: readonly (Processor | ProcessorClass)[]): string {
  return processors.map(tableText).join("\n");
}

/**
 * A processor's parameters in a TOML text, for its constructor to check. A replica's table lies over its base's.
 * @example new Gain({ params: paramsFromToml("[Gain]\ngain = 3", "Gain") })
 */
export function paramsFromToml(text: string, name: string): object {
  const document = parseToml(text.replace(/^\ufeff/, ""), "TOML text");
  const base = baseOf(name);
  if (![name, base].some((key) => isTable(document.data[key])))
    throw new UserError(`The TOML text has no table [${keyOf(name)}].`);
  const { data } = tableOf(document, { name, base, placeInList: () => ({}) });
  // `refresh` may be the name of a parameter.
  const reserved = [...filterKeys, ...Object.keys(stepKeys.shape).filter((key) => key.startsWith("__"))];
  return Object.fromEntries(Object.entries(data).filter(([key]) => !reserved.includes(key)));
}

function tableText(processor: Processor | ProcessorClass): string {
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
