import { type Mistake, UserError } from "../../util/errors.js";
import type { ReadOptions } from "./options.js";

/** A setting that may get past a refusal. Of several with one `when`, only the first that works is offered. */
export interface Remedy {
  /** When it is the right one, to follow "If": `the day comes first`. */
  readonly when: string;
  readonly set: ReadOptions;
  /** It gives up on a column or its words, and so is never added to another remedy to make that one work. */
  readonly isLastResort?: boolean;
}

export const asReport: Remedy = { when: "each line is a key and its value", set: { shape: "report" } };

/** A file that cannot be read as it is. Its remedies reach the user only once they have been tried on the file. */
export class Refusal extends UserError {
  constructor(
    /** Its hint names no setting. */
    readonly mistake: Mistake,
    readonly remedies: readonly Remedy[],
  ) {
    super(mistake);
  }
}

/** Each key as a line of TOML. */
export const settingsOf = (options: ReadOptions): string[] =>
  Object.entries(options).map(([key, value]) => `${key} = ${asToml(value)}`);

export function asToml(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(asToml).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value).replaceAll("\x7f", "\\u007f");
  const keyOf = (name: string): string => (/^[\w-]+$/.test(name) ? name : JSON.stringify(name));
  const entries = Object.entries(value).filter(([, inner]) => inner !== undefined);
  return `{ ${entries.map(([name, inner]) => `${keyOf(name)} = ${asToml(inner)}`).join(", ")} }`;
}
