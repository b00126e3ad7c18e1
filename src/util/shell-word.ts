import { isWindows } from "./platform/system.js";

/** A text as one word of a command that is shown for the user to paste. */
export function shellWord(text: string): string {
  // Only double quotes work in both cmd.exe and PowerShell.
  if (isWindows) return /^[\w./\\:+-]+$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
  return /^[\w./:@+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
