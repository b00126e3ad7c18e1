import { CommanderError } from "commander";
import { startSpareThread } from "../sources/spare-thread.js";
import { describeFailure } from "./failure.js";
import type { GlobalOptions } from "./options.js";
import { withFullCommandName } from "./prefixes.js";
import { program } from "./program.js";

async function main(args: readonly string[]): Promise<void> {
  try {
    if (args.length > 0) return void (await program.parseAsync(withFullCommandName(program, args), { from: "user" }));
    program.outputHelp();
    process.exitCode = 0;
  } catch (error) {
    const helpOnly =
      error instanceof CommanderError &&
      (error.exitCode === 0 || (error.code === "commander.help" && program.args.length === 0));
    if (error instanceof CommanderError) process.exitCode = helpOnly ? 0 : 2;
    else {
      process.stderr.write(`${describeFailure(error, program.opts<GlobalOptions>().debug)}\n`);
      process.exitCode = 1;
    }
  }
}

const args = process.argv.slice(2);
if (["sync", "run", "status"].includes(args[0] ?? "")) startSpareThread();
// A reader such as `head` may close the pipe early.
process.stdout.on("error", () => {});
// A command that is left waiting for nothing has not succeeded.
process.exitCode = 1;
void main(args);
