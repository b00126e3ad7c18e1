// Keeps a compiled Vega specification to its rows: no files, no network, no time zone.
import { UserError } from "../util/errors.js";
import type { Spec } from "./figure.js";

/** Visits each object of a specification, but not the data in it. */
function visit(node: unknown, each: (part: Spec) => void): void {
  if (typeof node !== "object" || node === null) return;
  if (!Array.isArray(node)) each(node as Spec);
  for (const [key, child] of Object.entries(node)) if (key !== "values" && key !== "value") visit(child, each);
}

const refusal = (): UserError =>
  new UserError({
    message: "A plot cannot load or link to a URL or a file.",
    hint: "Remove `url`, `href` and image marks; the rows of the query are the data.",
  });

export function refuseLoading(compiled: object): void {
  visit(compiled, (part) => {
    if (part.url !== undefined || part.href !== undefined || part.type === "image") throw refusal();
  });
}

/** A colour may be a URL, which a viewer of the SVG would follow. */
export function refuseLinks(svg: string): void {
  for (const { index } of svg.matchAll(/url\((?!#)/gi)) {
    const before = svg.slice(svg.lastIndexOf("<", index), index);
    if (/^<[^>]* (fill|stroke|style)="[^"]*$/.test(before)) throw refusal();
  }
}

const localCalls = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|(?<![\w.])(\w+)(?=\s*\()/g;
const utcNames = new Map([
  ..."year quarter month week date day dayofyear hours minutes seconds milliseconds"
    .split(" ")
    .map((name) => [name, `utc${name}`] as const),
  ...["Format", "Parse", "Offset", "Sequence"].map((name) => [`time${name}`, `utc${name}`] as const),
  ["datetime", "utc"],
]);

/** Vega shows times in the machine's zone unless every scale, format and function says otherwise. */
export function useUtc(compiled: object): void {
  visit(compiled, (part) => {
    if (part.type === "time") part.type = "utc";
    if (part.formatType === "time") part.formatType = "utc";
    if (part.type === "timeunit") part.timezone = "utc";
    for (const key of ["signal", "expr", "test", "update"]) {
      const expression = part[key];
      if (typeof expression === "string")
        part[key] = expression.replace(localCalls, (all, name) => utcNames.get(name) ?? all);
    }
  });
}
