import { exitDespiteStuckThreads } from "./exit.js";
import { runCommandLine } from "./run.js";

exitDespiteStuckThreads();
// A reader such as `head` may close the pipe early.
process.stdout.on("error", () => {});
// A command that is left waiting for nothing has not succeeded.
process.exitCode = 1;
void runCommandLine(process.argv.slice(2)).then((code) => (process.exitCode = code));
