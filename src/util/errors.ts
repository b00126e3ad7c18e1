/** Where in a user's file something is. Lines and columns count from 1. */
export interface Place {
  readonly file?: string | undefined;
  readonly line?: number | undefined;
  readonly column?: number | string | undefined;
}

/** A user's mistake, with its place and a remedy. */
export interface Mistake {
  readonly message: string;
  readonly at?: Place | undefined;
  readonly hint?: string | undefined;
}

export function describeMistake({ message, at, hint }: Mistake): string {
  const column = typeof at?.column === "string" ? ` column "${at.column}"` : at?.column;
  const place = [at?.file, at?.line, column].filter((part) => part !== undefined).join(":");
  return `${place ? `${place.trim()}: ` : ""}${message}${hint ? ` ${hint}` : ""}`;
}

/**
 * Bad input, as opposed to a bug: it is shown without a stack trace.
 * @example throw new UserError({ message: "The file has no header.", at: { file, line: 1 }, hint: "Set `columns`." })
 */
export class UserError extends Error {
  readonly mistakes: readonly Mistake[];

  constructor(mistakes: string | Mistake | readonly Mistake[], options?: ErrorOptions) {
    const list = typeof mistakes === "string" ? [{ message: mistakes }] : [mistakes].flat();
    super(list.map(describeMistake).join("\n"), options);
    this.name = "UserError";
    this.mistakes = list;
  }
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  if (error instanceof RangeError && /call stack/.test(error.message))
    return "Something is nested too deeply, or calls itself without end";
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or driver error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}
