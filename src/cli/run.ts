import { CommanderError } from "commander";
import { describeFailure } from "./failure.js";
import type { GlobalOptions } from "./options.js";
import { withFullCommandName } from "./prefixes.js";
import { program } from "./program.js";

/** Runs the command that the arguments name, and gives its exit code. */
export async function runCommandLine(args: readonly string[]): Promise<number> {
  try {
    if (args.length === 0) {
      program.outputHelp();
      return 0;
    }
    await program.parseAsync(withFullCommandName(program, args), { from: "user" });
    return Number(process.exitCode ?? 0);
  } catch (error) {
    if (error instanceof CommanderError)
      return error.exitCode === 0 || (error.code === "commander.help" && program.args.length === 0) ? 0 : 2;
    process.stderr.write(`${describeFailure(error, program.opts<GlobalOptions>().debug)}\n`);
    return 1;
  }
}
