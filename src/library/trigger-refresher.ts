import { z } from "zod";
import { ensureModels, triggersOf } from "../db/models/ensure-models.js";
import { withStandardModels } from "../db/models/standard-tables.js";
import { belongsTo, dropTrigger, listTriggers, syncTriggers } from "../db/triggers/stored-triggers.js";
import { param } from "../processor/parameters.js";
import { Processor } from "../processor/processor.js";
import { ask } from "../util/ask.js";

type Choice = "keep" | "drop" | "abort";

export class TriggerRefresher extends Processor.with({
  description: "Rebuilds the triggers of the plugins' models from their definitions.",
  version: 1,
  parameters: {
    unknown_triggers: param(
      z.enum(["ask", "keep", "drop", "abort"]).default("ask"),
      "What to do about triggers that no model defines. Without a terminal, ask means keep.",
    ),
  },
}) {
  override async process(): Promise<void> {
    const { database } = this;
    const { tables, views } = await database.describe();
    const existing = new Set([...tables.keys(), ...views.keys()]);
    const models = withStandardModels(this.models)
      .map(({ blueprint }) => blueprint)
      .filter(({ table }) => existing.has(table.name));
    const wanted = await triggersOf(database, models);
    const unknown = (await listTriggers(database)).filter(
      (stored) =>
        !stored.name.startsWith("mafw_") &&
        ![...wanted].some(([table, own]) => belongsTo(stored, table) || own.some(({ name }) => name === stored.name)),
    );
    const listed = unknown.map(({ name, table }) => `${name} on ${table}`).join(", ");
    const choice = unknown.length > 0 ? await this.#choose(listed) : undefined;
    if (choice === "abort") {
      this.log.error(`${this.name} changed nothing, because no model defines ${listed}.`);
      this.exitStatus = "aborted";
      return;
    }
    await ensureModels(database, models, existing);
    await syncTriggers(database, wanted, true);
    if (choice === "drop") for (const trigger of unknown) await dropTrigger(database, trigger);
    if (choice)
      this.log.warn(`${this.name} ${choice === "drop" ? "dropped" : "kept"} what no model defines: ${listed}.`);
  }

  async #choose(listed: string): Promise<Choice> {
    if (this.params.unknown_triggers !== "ask") return this.params.unknown_triggers;
    const answer = await ask(`No model defines ${listed}. Drop [a]ll, [o]nly rebuild the others, or [q]uit? [o]`);
    return answer === "a" ? "drop" : answer === "q" ? "abort" : "keep";
  }
}
