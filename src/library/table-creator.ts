import { z } from "zod";
import { dropTables } from "../db/models/drop-tables.js";
import { ensureModels } from "../db/models/ensure-models.js";
import { withStandardModels } from "../db/models/standard-tables.js";
import { param } from "../processor/parameters.js";
import { Processor } from "../processor/processor.js";
import { ask } from "../util/ask.js";
import { UserError } from "../util/errors.js";

export class TableCreator extends Processor.with({
  description: "Creates the tables and triggers of the plugins' models.",
  version: 1,
  parameters: {
    soft_recreate: param(z.boolean().optional(), "Unless false, existing tables gain new columns and triggers."),
    force_recreate: param(false, "Drop the tables first, with all their rows."),
    confirm: param(true, "Ask at the terminal before force_recreate drops anything."),
    apply_only_to_prefix: param(z.array(z.string()).default([]), "Only tables whose names start with one of these."),
  },
}) {
  override async process(): Promise<void> {
    const { soft_recreate: soft, force_recreate: force, apply_only_to_prefix: prefixes } = this.params;
    if (soft && force) throw new UserError(`${this.name} cannot have both soft_recreate and force_recreate.`);
    const models = withStandardModels(this.models)
      .map(({ blueprint }) => blueprint)
      .filter(({ options }) => options.autoCreate !== false)
      .filter(({ table }) => prefixes.length === 0 || prefixes.some((prefix) => table.name.startsWith(prefix)));
    const { tables } = await this.database.describe();
    const existing = models.filter(({ table }) => tables.has(table.name));
    if (force && existing.length > 0) {
      if (!(await this.#mayDrop(existing.map(({ table }) => table.name)))) {
        this.exitStatus = "aborted";
        return;
      }
      await dropTables(this.database, existing);
    }
    const leftAlone = soft === false && !force ? new Set(tables.keys()) : undefined;
    await ensureModels(this.database, models, leftAlone);
  }

  async #mayDrop(tables: readonly string[]): Promise<boolean> {
    if (!this.params.confirm) return true;
    const answer = await ask(`Drop ${tables.join(", ")} with all their rows? [y/N]`);
    if (answer === undefined)
      this.log.error(`${this.name} dropped nothing: nobody confirmed it. Set confirm = false to go ahead.`);
    return answer === "y" || answer === "yes";
  }
}
