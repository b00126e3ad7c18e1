import { existsSync, readdirSync } from "node:fs";
import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";

/** One path, or several by name. A path that ends in `/` is a folder. */
export type Outputs = string | Readonly<Record<string, string>>;

/** Doubled braces are matched too, so that they stay. */
const namedOutput = /\{\{|\{output\.([^{}]*)\}/g;

export const pathsOf = (outputs: Outputs | undefined): string[] =>
  typeof outputs === "string" ? [outputs] : Object.values(outputs ?? {});

export const mapOutputs = (outputs: Outputs, change: (path: string) => string): Outputs =>
  typeof outputs === "string"
    ? change(outputs)
    : Object.fromEntries(Object.entries(outputs).map(([name, path]) => [name, change(path)]));

/** The plain placeholder that stands for the output in this place. */
const keyAt = (place: number): string => `__output_${place}__`;

/** The arguments as templates, in which each `{output.name}` has become a placeholder that `valuesOf` fills. */
export function withPlainPlaceholders(run: readonly string[], outputs: Outputs | undefined): readonly string[] {
  if (typeof outputs !== "object") return run;
  const names = Object.keys(outputs);
  return run.map((argument) =>
    argument.replace(namedOutput, (token, name?: string) => {
      if (name === undefined) return token;
      if (names.includes(name)) return `{${keyAt(names.indexOf(name))}}`;
      const hint = didYouMean(name, names) ?? `It has ${names.join(", ")}.`;
      throw new UserError({ message: `\`run\` holds ${token}, but \`output\` has no "${name}".`, hint });
    }),
  );
}

export function valuesOf(outputs: Outputs | null | undefined): Record<string, string> {
  if (typeof outputs === "string") return { output: outputs };
  return Object.fromEntries(Object.values(outputs ?? {}).map((path, place) => [keyAt(place), path]));
}

/** Throws if the program left an output unwritten. `staged` has the paths that it was given. */
export function requireWritten(
  outputs: Outputs,
  staged: Outputs,
  { persistent, gaveRows }: { readonly persistent: boolean; readonly gaveRows: boolean },
): void {
  const names = typeof outputs === "string" ? [undefined] : Object.keys(outputs);
  for (const [at, path] of pathsOf(staged).entries()) {
    const isFolder = pathsOf(outputs)[at]?.endsWith("/");
    // A folder may stay empty where the item has other results to show.
    const mayBeEmpty = gaveRows || names.length > 1;
    if (existsSync(path) && (!isFolder || mayBeEmpty || readdirSync(path).length > 0)) continue;
    const name = names[at] === undefined ? "output" : `output.${names[at]}`;
    const place = persistent ? `the "${name}" of its input line` : `{${name}} in \`run\``;
    throw new UserError(
      isFolder
        ? `It made no output file. It must write into the folder that it is given as ${place}.`
        : `It made no output file. It must write to the path that it is given as ${place}.`,
    );
  }
}
