import type { Database } from "../database.js";
import type { TableModel } from "../table-model.js";
import { triggerDialectOf } from "../triggers/stored-triggers.js";
import { ensureModels } from "./ensure-models.js";
import { defineModel, isModel, type Model } from "./model.js";
import { orphanFile, plotterOutput, storageVolume, triggerStatus } from "./standard-definitions.js";

/** Which families of triggers are switched on. */
export const TriggerStatus = defineModel(...triggerStatus);
/** Files whose rows were deleted, on their way to the trash. */
export const OrphanFile = defineModel(...orphanFile);
/** Figures that plotters in code record for themselves. */
export const PlotterOutput = defineModel(...plotterOutput);
/** The marker that each named volume must have. It is created with the first marker. */
export const StorageVolume = defineModel(...storageVolume);

/** The standard models, then the registered ones among those given. */
export function withStandardModels(models: readonly TableModel[]): Model[] {
  const own = models.filter(isModel).filter(({ blueprint }) => blueprint.options.register !== false);
  const standard: Model[] = [TriggerStatus, OrphanFile, PlotterOutput];
  return [...standard.filter(({ table }) => !own.some((model) => model.table.name === table.name)), ...own];
}

/** Creates the standard tables, mafw's and the user's, and restores their rows. Writes only what differs. */
export async function ensureStandardTables(database: Database, models: readonly TableModel[]): Promise<void> {
  const blueprints = withStandardModels(models).map(({ blueprint }) => blueprint);
  await ensureModels(
    database,
    blueprints.filter(({ options }) => options.standard),
  );
  await triggerDialectOf(database.dialect).adoptTriggers?.(database);
}
