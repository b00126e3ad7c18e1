// What plugins get of the database layer.
export type { Database } from "./database.js";
export type { ModelOptions } from "./models/blueprint.js";
export { type Codec, type FieldOptions, field } from "./models/fields.js";
export { defineModel, getModel, type Model, registeredModels } from "./models/model.js";
export type { Records, Where } from "./models/records.js";
export { OrphanFile, PlotterOutput, TriggerStatus } from "./models/standard-tables.js";
export { type TablesOf, typedQueries } from "./models/typed-queries.js";
export type { NewRowOf, RowOf } from "./table-model.js";
export { and, or, switchedOn, Trigger, type TriggerOptions } from "./triggers/trigger.js";
export { withoutTriggers } from "./triggers/without-triggers.js";
