export { passesFilter } from "./db/filters/typed-filter.js";
export { field } from "./db/models/fields.js";
export { defineModel } from "./db/models/model.js";
export { typedQueries } from "./db/models/typed-queries.js";
export type { RowFilter } from "./db/row-filter.js";
export { param, pathParam } from "./processor/parameters.js";
export { Processor } from "./processor/processor.js";
export { UserError } from "./util/errors.js";
