import { Findings } from "../steering/findings.js";
import { builtIns } from "./index.js";

/**
 * The content of a steering file as plain data, with its variables filled in. It is checked with its plugins, as by any
 * command, and all its mistakes are thrown as one UserError. Nothing is run.
 * @example (await loadSteeringFile("lab.toml")).processors_to_run // ["Importer", "TableReader"]
 */
export async function loadSteeringFile(file: string): Promise<Record<string, unknown>> {
  // Plugins load the public API in every thread, and few of them need this.
  const { loadPlan } = await import("../steering/load-plan.js");
  const { readSteeringFile } = await import("../steering/steering-file.js");
  const { request } = await loadPlan({ file }, builtIns);
  return readSteeringFile(request.file, request.text as string, new Findings()).document.data;
}
