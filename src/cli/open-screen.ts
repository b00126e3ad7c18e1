import type { Plan } from "../steering/plan.js";
import { type GlobalOptions, logLevels } from "./options.js";
import type { Screen } from "./screen.js";

/** Progress bars and plain lines on a terminal; else a JSON object a line. */
export async function openScreen(options: GlobalOptions, plan?: Plan): Promise<Screen> {
  const least = logLevels.indexOf(options.logLevel);
  if (!process.stderr.isTTY) return (await import("./json-log.js")).jsonScreen(least);
  const bars =
    (options.ui ?? plan?.sections.UserInterface.interface ?? "rich") === "rich" && process.env.TERM !== "dumb";
  return (await import("./terminal.js")).terminalScreen(least, bars);
}
