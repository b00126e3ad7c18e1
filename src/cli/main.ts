#!/usr/bin/env node
import { CommanderError } from "commander";
import { describeFailure } from "./failure.js";
import type { GlobalOptions } from "./options.js";
import { withFullCommandName } from "./prefixes.js";
import { program } from "./program.js";

// A reader such as `head` may close the pipe early.
process.stdout.on("error", () => {});

try {
  const args = process.argv.slice(2);
  if (args.length === 0) program.outputHelp();
  else await program.parseAsync(withFullCommandName(program, args), { from: "user" });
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
