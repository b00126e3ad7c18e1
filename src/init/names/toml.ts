import { stringify } from "smol-toml";
import type { ElementSettings } from "../../library/filename-parser.js";

interface Described extends ElementSettings {
  readonly name: string;
  readonly distinct: number;
  readonly examples: readonly string[];
}

const heading = `# The values in the names of the files. Each table becomes a column.
# regexp is a Python regular expression, searched for in a file's name and then in its folders.
# To rename a column, change both the table's name and the name between < and >.
# With optional = true, a file whose name lacks the value is imported with an empty one.`;

/** The text of a filename parser's file. There must be at least one value. */
export function namesToml(values: readonly Described[]): string {
  return `${[heading, ...values.map(tableOf)].join("\n\n")}\n`;
}

function tableOf(value: Described): string {
  const { name, regexp, type, format, decimal, minus, factors, unit, optional, distinct, examples } = value;
  const shown = examples.map((text) => text.replace(/\p{Cc}/gu, " ")).join(", ");
  const sizes = Object.entries(factors ?? {}).map(([spelling, factor]) => line(spelling, factor));
  const keys = Object.entries({ type, format, unit, decimal, minus, default: value.default, optional });
  return [
    `[${name}] # ${shown}${distinct > examples.length ? `, ... (${distinct.toLocaleString("en")} values)` : ""}`,
    // Between single quotes, backslashes need no doubling.
    /['\p{Cc}]/u.test(regexp) ? line("regexp", regexp) : `regexp = '${regexp}'`,
    ...keys.filter(([, given]) => given !== undefined).map(([key, given]) => line(key, given)),
    ...(factors ? [`factors = { ${sizes.join(", ")} }`] : []),
  ].join("\n");
}

const line = (key: string, value: unknown): string => stringify({ [key]: value }).trimEnd();
