import { inspect } from "../engine/inspect/read-only-project.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { UserError } from "../util/errors.js";
import type { JsonOptions } from "./options.js";
import { print, printJson } from "./output.js";
import { divertConsole } from "./signals.js";
import type { SyncCommandOptions } from "./sync.js";

interface Withheld {
  readonly id: string;
  readonly processor: string;
  readonly item: string;
  readonly message: string;
}

async function withheldIn(file: string): Promise<Withheld[]> {
  return inspect(await loadProjectPlan({ file }), async ({ listed }) =>
    listed.flatMap(({ name: processor, recordProblems }) =>
      recordProblems
        .filter(({ state }) => state === "held")
        .map(({ id, item, message }) => ({ id, processor, item, message })),
    ),
  );
}

export async function changesCommand(file: string, { json }: JsonOptions): Promise<number> {
  divertConsole();
  const changes = await withheldIn(file);
  if (json) printJson({ changes });
  else if (changes.length === 0) print(["No change is withheld."]);
  else print(changes.map(({ id, processor, item, message }) => `${id}  ${processor}, ${item}: ${message}`));
  return changes.length === 0 ? 0 : 1;
}

/** An id stands for one change with its values, so a file that was edited since it was listed is withheld anew. */
export async function approveCommand(
  file: string,
  ids: readonly string[],
  options: SyncCommandOptions,
): Promise<number> {
  if (options.json) divertConsole();
  const known = (await withheldIn(file)).map(({ id }) => id);
  const unknown = ids.find((id) => !known.includes(id));
  if (unknown !== undefined) {
    throw new UserError({
      message: `No withheld change has the id ${unknown}.`,
      hint: "`mafw changes` lists those that stand.",
    });
  }
  return (await import("./sync.js")).syncCommand(file, { ...options, approve: ids.length > 0 ? ids : known });
}
