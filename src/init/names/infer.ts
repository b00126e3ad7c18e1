import type { ElementSettings } from "../../library/filename-parser.js";

/** A value that varies in the names of files, as an element of a filename parser. */
export interface NameValue extends ElementSettings {
  readonly name: string;
  readonly type: "str" | "int" | "float" | "datetime";
  /** How many different values the given names hold. */
  readonly distinct: number;
  /** Up to three of them, in order. */
  readonly examples: readonly string[];
}

export interface NameFindings {
  readonly values: NameValue[];
  /** Whole sentences on what the names leave open. */
  readonly doubts: string[];
}

const units: Readonly<Record<string, readonly [name: string, unit: string]>> = {
  degC: ["temperature", "°C"],
  K: ["temperature", "K"],
  C: ["rate", "C"],
  V: ["voltage", "V"],
  T: ["field", "T"],
  nm: ["wavelength", "nm"],
};

/** Finds the numbers that vary in the paths and have a unit or a word before them. */
export function inferNameValues(paths: readonly string[]): NameFindings {
  const values: NameValue[] = [];
  for (const [, label = "", , suffix = ""] of (paths[0] ?? "").matchAll(/([a-z]*)(\d+(?:[p.]\d+)?)([a-z]*)/gi)) {
    const [name = `${label.toLowerCase()}`, unit] = units[suffix] ?? [];
    if (name.length < 3 || values.some((value) => value.name === name)) continue;
    const number = "\\d+(?:[p.]\\d+)?";
    const texts = paths.map((path) => new RegExp(`${label}(${number})${suffix}`).exec(path)?.[1]);
    const seen = [...new Set(texts)].filter((text) => text !== undefined);
    if (texts.includes(undefined) || seen.length < 2) continue;
    const isFloat = unit !== undefined || seen.some((text) => /\D/.test(text));
    values.push({
      name,
      regexp: `${label}(?P<${name}>${isFloat ? number : "\\d+"})${suffix}`,
      type: isFloat ? "float" : "int",
      decimal: isFloat ? "p" : undefined,
      unit,
      distinct: seen.length,
      examples: seen.slice(0, 3).map((text) => text.replace("p", ".")),
    });
  }
  return { values, doubts: [] };
}

/** The text of a filename parser's file. There must be at least one value. */
export function namesToml(values: readonly NameValue[]): string {
  const tables = values.map(({ name, regexp, type, decimal, unit }) => {
    const keys = Object.entries({ type, decimal, unit }).filter(([, value]) => value !== undefined);
    return [`[${name}]`, `regexp = '${regexp}'`, ...keys.map(([key, value]) => `${key} = "${value}"`)].join("\n");
  });
  return `# The values in the names of the files. Each table is a column.\n\n${tables.join("\n\n")}\n`;
}
