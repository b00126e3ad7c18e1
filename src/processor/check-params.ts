import { type Mistake, UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { locateGiven } from "../util/volumes.js";
import type { Parameters } from "./parameters.js";

const checked = new WeakSet<object>();

/** Spares these values a second check, which a schema that transforms its value need not pass. */
export function markChecked<Params extends object>(params: Params): Params {
  checked.add(params);
  return params;
}

/** Checks values given in code, fills in defaults and makes paths absolute. Nothing is cast. */
export function checkParams(
  parameters: Parameters,
  given: object,
  { name, folder }: { readonly name: string; readonly folder: string },
): object {
  if (checked.has(given)) return given;
  const values = new Map(Object.entries(given));
  const known = Object.keys(parameters);
  const params: Record<string, unknown> = {};
  const mistakes: Mistake[] = [];

  for (const key of values.keys()) {
    if (!known.includes(key))
      mistakes.push({ message: `${name} has no parameter "${key}".`, hint: didYouMean(key, known) });
  }
  for (const [key, { schema, isPath, help }] of Object.entries(parameters)) {
    const { data, error } = schema.safeParse(values.get(key), { reportInput: true });
    if (data !== undefined) params[key] = isPath ? absolute(data, folder) : data;
    for (const { path, message, input } of error?.issues ?? []) {
      const missing = input === undefined && path.length === 0;
      const text = missing
        ? `${name} needs the parameter "${key}".`
        : `"${[key, ...path].join(".")}" of ${name}: ${message}.`;
      mistakes.push({ message: text, hint: missing ? help : undefined });
    }
  }
  if (mistakes.length > 0) throw new UserError(mistakes);
  return params;
}

function absolute(value: unknown, folder: string): unknown {
  if (Array.isArray(value)) return value.map((each) => absolute(each, folder));
  return typeof value === "string" && value !== "" ? locateGiven(folder, value) : value;
}
