import type { z } from "zod";
import type { Mistake } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { isSection } from "./sections.js";
import { isTable, type KeyPath, type Table, type TomlDocument, valueAt } from "./toml.js";

type Issue = z.core.$ZodIssue;

/** Checks the value at `path`. If it is wrong, its mistakes are added to `mistakes` and the result is undefined. */
export function checkValue<T>(
  schema: z.ZodType<T>,
  document: TomlDocument,
  path: KeyPath,
  mistakes: Mistake[],
): T | undefined {
  const knownKeys = new Map<readonly string[], string[]>();
  const error: z.core.$ZodErrorMap = (issue) => {
    if (issue.code === "unrecognized_keys") knownKeys.set(issue.keys, Object.keys((issue.inst as z.ZodObject).shape));
    return demandOf(issue);
  };
  let value = valueAt(document.data, path);
  let result = schema.safeParse(value, { error });
  if (!result.success) {
    for (const issue of result.error.issues.flatMap(narrowed)) {
      const at = issue.path as KeyPath;
      if (document.fromVariable?.([...path, ...at])) value = replacedAt(value, at, literalOf(valueAt(value, at)));
    }
    result = schema.safeParse(value, { error });
  }
  if (result.success) return result.data;

  for (const issue of result.error.issues.flatMap(narrowed)) {
    const at = [...path, ...(issue.path as KeyPath)];
    if (issue.code === "unrecognized_keys") {
      mistakes.push(...issue.keys.map((key) => unknownKey(document, [...at, key], knownKeys.get(issue.keys) ?? [])));
    } else {
      const message = sentence(issue, subjectOf(at), valueAt(value, issue.path as KeyPath));
      mistakes.push({ message, at: document.placeOf(at) });
    }
  }
  return undefined;
}

export const belongsAtTop = "It belongs above the first [table] of the file.";

/** What other tools call a key. */
const otherNames = new Map(
  Object.entries({
    color: "hue",
    colour: "hue",
    query: "sql",
    command: "run",
    glob: "pattern",
    folder: "input_folder",
  }),
);

export function unknownKey(document: TomlDocument, path: KeyPath, known: readonly string[]): Mistake {
  const key = String(path.at(-1));
  const listed = known.filter((name) => !name.startsWith("__"));
  const isTopLevel = path.length > 1 && isSection(key) && !isTable(valueAt(document.data, path));
  const hint =
    didYouMean(key, known) ??
    didYouMean(otherNames.get(key) ?? key, known) ??
    (isTopLevel ? belongsAtTop : undefined) ??
    (listed.length > 0 ? `The keys here are ${listed.join(", ")}.` : undefined);
  return { message: `Unknown key "${key}".`, at: document.placeOf(path), hint };
}

/** Of a union's alternatives, the one that the value's type points to. */
function narrowed(issue: Issue): Issue[] {
  if (issue.code !== "invalid_union") return [issue];
  const fitting = issue.errors.filter((issues) => !issues.some(isWrongKind));
  if (fitting.length !== 1) return [issue];
  return fitting.flat().flatMap((inner) => narrowed({ ...inner, path: [...issue.path, ...inner.path] }));
}

const isWrongKind = (issue: Issue): boolean =>
  issue.path.length === 0 && ["invalid_type", "invalid_value", "invalid_union"].includes(issue.code);

const kinds: Readonly<Record<string, string>> = {
  string: "text in quotes",
  number: "a number",
  bigint: "a whole number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "a table",
  record: "a table",
  date: "a date",
};

function demandOf(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      return `must be ${kinds[issue.expected] ?? issue.expected}`;
    case "invalid_value": {
      const values = issue.values.map((value) => (typeof value === "string" ? `"${value}"` : String(value)));
      return `must be ${values.length > 2 ? `one of ${values.join(", ")}` : values.join(" or ")}`;
    }
    case "invalid_union": {
      const demands = new Set(issue.errors.map((issues) => issues[0]?.message.replace(/^must be /, "")));
      return demands.size > 0 ? `must be ${[...demands].join(", or ")}` : undefined;
    }
    case "too_small":
      if (issue.origin === "number") return `must be ${issue.inclusive ? "at least" : "more than"} ${issue.minimum}`;
      return issue.minimum === 1 ? "must not be empty" : `must have a length of at least ${issue.minimum}`;
    case "too_big":
      if (issue.origin === "number") return `must be ${issue.inclusive ? "at most" : "less than"} ${issue.maximum}`;
      return `must have a length of at most ${issue.maximum}`;
    default:
      return undefined;
  }
}

function sentence(issue: Issue, subject: string, value: unknown): string {
  if (value === undefined && issue.code !== "custom") return `${subject} is required.`;
  const demand = issue.message.replace(/\.$/, "");
  if (!demand.startsWith("must ")) return `${subject}: ${demand}.`;
  if (!demand.startsWith("must be ")) return `${subject} ${demand}.`;
  const guess =
    issue.code === "invalid_value" && typeof value === "string" && didYouMean(value, issue.values.map(String));
  // Other text is not repeated: it may be a secret.
  const found = issue.code === "invalid_value" && typeof value === "string" ? `"${value}"` : describeValue(value);
  return `${subject} ${demand}, not ${found}.${guess ? ` ${guess}` : ""}`;
}

function subjectOf(path: KeyPath): string {
  const last = path.at(-1);
  if (last === undefined) return "The table";
  return typeof last === "number" ? `Entry ${last + 1} of ${subjectOf(path.slice(0, -1))}` : `"${last}"`;
}

export function describeValue(value: unknown): string {
  if (typeof value === "string") return literalOf(value) === value ? "text" : "text in quotes";
  if (Array.isArray(value)) return "a list";
  if (value instanceof Date) return "a date";
  return isTable(value) ? "a table" : String(value);
}

function literalOf(value: unknown): unknown {
  if (typeof value !== "string") return value;
  if (/^(true|false)$/i.test(value)) return value.toLowerCase() === "true";
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(value) ? Number(value) : value;
}

function replacedAt(value: unknown, [key, ...rest]: KeyPath, replacement: unknown): unknown {
  if (key === undefined) return replacement;
  const inner = replacedAt(valueAt(value, [key]), rest, replacement);
  return Array.isArray(value) ? value.with(Number(key), inner) : { ...(value as Table), [key]: inner };
}
