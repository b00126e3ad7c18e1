import { dotOf, mermaidOf } from "../dashboard/graph-text.js";
import { inspect } from "../engine/inspect/read-only-project.js";
import { loadProjectPlan } from "../service/config/plans.js";
import type { CommandOptions } from "./options.js";
import { print } from "./output.js";
import { divertConsole } from "./signals.js";

interface GraphOptions extends CommandOptions {
  readonly format: "mermaid" | "dot";
}

export async function graphCommand(file: string, { format }: GraphOptions): Promise<number> {
  divertConsole();
  const draw = format === "dot" ? dotOf : mermaidOf;
  print(await inspect(await loadProjectPlan({ file }), async (project) => draw(project)));
  return 0;
}
