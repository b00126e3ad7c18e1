import { sep } from "node:path";

/** A text as one word of a command that is shown for the user to paste. Windows' separator needs no quotes. */
export const shellWord = (text: string): string =>
  /^[\w./:@+-]+$/.test(text.replaceAll(sep, "/")) ? text : `'${text.replaceAll("'", "'\\''")}'`;
