import type { Command } from "commander";

/** A prefix that named one command before these came still names that one. */
const newerCommands = ["aside"];

/** The arguments, with a command's name spelt out where a unique prefix stands for it, as MAFw allows. */
export function withFullCommandName(command: Command, args: readonly string[]): string[] {
  const takesValue = (flag: string | undefined): boolean =>
    command.options.some(
      ({ long, short, required }) => required && (flag === long || flag === short) && flag !== undefined,
    );
  const at = args.findIndex((arg, index) => !arg.startsWith("-") && !takesValue(args[index - 1]));
  const typed = args[at];
  if (!typed) return [...args];
  const exact = command.commands.filter((candidate) => candidate.name() === typed);
  const begun = command.commands.filter((candidate) => candidate.name().startsWith(typed));
  const older = begun.filter((candidate) => !newerCommands.includes(candidate.name()));
  const [only, rival] = exact.length > 0 ? exact : older.length === 1 ? older : begun;
  if (!only) return [...args];
  if (rival) command.error(`error: "${typed}" could be "${only.name()}" or "${rival.name()}"`);
  // A command that takes arguments itself might mistake one for a prefix.
  const rest = only.registeredArguments.length > 0 ? args.slice(at + 1) : withFullCommandName(only, args.slice(at + 1));
  return [...args.slice(0, at), only.name(), ...rest];
}
