import { posix } from "node:path";
import { folderOf, inFolder } from "./paths.js";

/** The name of a marker or companion may hold the name of the data file, with or without its extension. */
const placeholder = /\{(?:name|stem)\}/g;

export const isTemplate = (name: string): boolean => name.search(placeholder) >= 0;

export const nameFor = (template: string, base: string): string =>
  template.replace(placeholder, (found) => (found === "{name}" ? base : posix.parse(base).name));

/** Matches the names that a template gives for any file, in their composed form. */
export function namesFrom(template: string): RegExp {
  const literals = template
    .normalize()
    .split(placeholder)
    .map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`^${literals.join(".+")}$`, "s");
}

/** Why a text cannot name a marker or companion. */
export function faultOfRunName(template: string): string | undefined {
  const rest = template.replace(placeholder, "");
  if (/[/\\]/.test(rest)) return "It must be the name of a file, without a folder.";
  if (/[*?]/.test(rest)) return "It cannot be a glob. Write {stem} or {name} for the data file's own name.";
  if (/[{}]/.test(rest)) return "Only {stem} and {name} can stand in it.";
  return rest === "" ? 'It must name a file other than the data file, such as "{stem}.done".' : undefined;
}

/** Names the markers and companions that belong to a data file. */
export class RunNames {
  readonly #companions: readonly string[];
  readonly #sidecars: readonly RegExp[];

  constructor(companions: readonly string[] = []) {
    this.#companions = companions;
    this.#sidecars = companions.filter((name) => !name.includes("{stem}")).map(namesFrom);
  }

  companionsOf(path: string): string[] {
    return this.#companions.flatMap((name) => this.beside(path, name) ?? []);
  }

  /** Nobody writes `a.csv.md5.md5`, or `settings.json` beside `settings.ini`: such companions get no names of their own. */
  beside(path: string, name: string): string | undefined {
    const base = posix.basename(path);
    if (isTemplate(name) && this.#sidecars.some((names) => names.test(base.normalize()))) return undefined;
    return inFolder(folderOf(path), nameFor(name, base));
  }
}
