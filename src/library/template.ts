import { isAbsolute, parse } from "node:path";
import type { ItemFile } from "../processor/item-context.js";
import { UserError } from "../util/errors.js";
import { allowedName } from "../util/platform/names.js";
import { separators } from "../util/platform/system.js";
import { didYouMean } from "../util/suggest.js";
import { volumeNameIn } from "../util/volumes.js";

/** The item whose values fill a template. */
export interface TemplateItem {
  readonly row?: Readonly<Record<string, unknown>> | undefined;
  readonly file?: Pick<ItemFile, "path"> | undefined;
}

export interface TemplateUses {
  readonly columns: string[];
  readonly usesFile: ("name" | "content")[];
}

type Part = string | { readonly name: string };

/**
 * Fills in `{column}`, `{file}` and `{stem}`. `{{name}}` gives `{name}`, and braces around anything but a name stay.
 * A null is the empty text.
 * @example fillTemplate("{stem} at {kelvin} K", { row: { kelvin: 4 }, file: { path: "/raw/a.csv" } }) // "a at 4 K"
 */
export function fillTemplate(text: string, item: TemplateItem): string {
  return partsOf(text)
    .map((part) => (typeof part === "string" ? part : textOf(part.name, item, text)))
    .join("");
}

/**
 * Like `fillTemplate`, for a path: no value adds, removes or climbs out of a folder, or gives a name that the system
 * refuses. Only `{file}` at the very start keeps its folders, to put an output beside its input; further on it is the
 * file's own name.
 * @example fillPath("plots/{cell}.png", { row: { cell: "../a" } }) // "plots/.._a.png"
 */
export function fillPath(text: string, item: TemplateItem): string {
  const segments = [{ text: "", filled: false }];
  // A volume, a drive or `{file}`, none of which is a new name.
  let start = /^[\w-]+:/.exec(text)?.[0] ?? "";
  for (const [index, part] of partsOf(text).entries()) {
    const last = segments.at(-1) as (typeof segments)[number];
    if (typeof part === "string") {
      const [first, ...others] = part.slice(index === 0 ? start.length : 0).split(separators);
      last.text += first;
      segments.push(...others.map((other) => ({ text: other, filled: false })));
      continue;
    }
    const value = textOf(part.name, item, text);
    const isFile = part.name === "file" && item.file;
    if (isFile && index === 0) start = value;
    else {
      last.text += isFile ? parse(value).base : value.replace(/[/\\\p{Cc}]/gu, "_");
      last.filled = true;
    }
  }
  const asName = (text: string): string => allowedName(/^\.{0,2}$/.test(text) ? `_${text}` : text);
  const path = start + segments.map(({ text, filled }) => (filled ? asName(text) : text)).join("/");
  // Nor does a value choose a volume.
  return volumeNameIn(path) === volumeNameIn(text) || isAbsolute(path) ? path : `./${path}`;
}

/** What of an item the templates use, for a declaration's `usesColumns` and `usesFile`. */
export function templateUses(texts: readonly (string | undefined)[]): TemplateUses {
  const parts = texts.flatMap((text) => partsOf(text ?? ""));
  const names = new Set(parts.flatMap((part) => (typeof part === "string" ? [] : [part.name])));
  const [file, stem] = [names.delete("file"), names.delete("stem")];
  return { columns: [...names], usesFile: file ? ["name", "content"] : stem ? ["name"] : [] };
}

export const hasPlaceholder = (text: string): boolean => partsOf(text).some((part) => typeof part !== "string");

function partsOf(text: string): Part[] {
  const parts: Part[] = [];
  let escapesOpen = 0;
  for (const [token, name] of text.matchAll(/\{\{|\{([\p{L}\p{N}_][\p{L}\p{M}\p{N}_]*)\}|\}\}|[{}]|[^{}]+/gu)) {
    if (token === "{{") {
      escapesOpen++;
      parts.push("{");
    } else if (token === "}}" && escapesOpen > 0) {
      // Only the pair of a `{{` is halved, so that nested JSON passes unharmed.
      escapesOpen--;
      parts.push("}");
    } else parts.push(name === undefined ? token : { name });
  }
  return parts;
}

function textOf(name: string, { row = {}, file }: TemplateItem, template: string): string {
  if (file && name === "file") return file.path;
  if (file && name === "stem") return parse(file.path).name;
  if (Object.hasOwn(row, name)) {
    const value = row[name] ?? "";
    if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
    return value instanceof Date ? value.toISOString() : String(value);
  }
  const known = [...Object.keys(row), ...(file ? ["file", "stem"] : [])];
  const choices = known.length > 0 ? `It has ${known.join(", ")}.` : "Only an item of `for_each` has values.";
  throw new UserError({
    message: `The item has no value for {${name}} in "${template}".`,
    hint: `${didYouMean(name, known) ?? choices} Write {{${name}}} for the braces themselves.`,
  });
}
