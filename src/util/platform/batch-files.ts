import { statSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { UserError } from "../errors.js";

/** The most that cmd.exe takes. */
const longestLine = 8191;

/** The `.bat` or `.cmd` file that a program's name stands for, found as cmd.exe would find it. */
export function findBatchFile(
  program: string,
  folder: string,
  searchPath = process.env.PATH ?? "",
): string | undefined {
  const places = /[/\\]/.test(program) ? [] : searchPath.replaceAll('"', "").split(delimiter).filter(Boolean);
  const endings = /\.(com|exe|bat|cmd)$/i.test(program) ? [""] : [".com", ".exe", ".bat", ".cmd"];
  const found = [".", ...places]
    .flatMap((place) => endings.map((ending) => resolve(folder, place, program + ending)))
    .find(isFile);
  return found && /\.(bat|cmd)$/i.test(found) ? found : undefined;
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** What follows `cmd.exe` to run a batch file, such that no argument is taken for a command or a variable. */
export function batchCommandLine(file: string, args: readonly string[]): string {
  if (args.some((argument) => /[\r\n]/.test(argument)))
    throw new UserError("a batch file cannot be given an argument with a line break.");
  // No start-up commands, extensions on for `%cd:~,%`, no `!variables!`, and only the outer quotes are removed.
  const line = `/d /e:on /v:off /s /c "${[file, ...args].map(quoted).join(" ")}"`;
  if (line.length > longestLine)
    throw new UserError(`its arguments are longer than the ${longestLine} characters that a batch file can take.`);
  return line;
}

function quoted(text: string): string {
  if (/^[\w.:\\/+-]+$/.test(text)) return text;
  // A doubled quote keeps cmd.exe inside the quotes. Backslashes before a quote are halved by the program that gets them.
  const escaped = text.replace(/\\+(?="|$)/g, "$&$&").replaceAll('"', '""');
  // Nothing escapes a percent sign in quotes, but an empty piece of a variable after it keeps it from starting a name.
  return `"${escaped.replaceAll("%", "%%cd:~,%")}"`;
}
