import type { TableModel } from "../table-model.js";

/** What the type checker knows of a model. */
export interface ModelTypes {
  readonly table: string;
  readonly read: object;
  readonly write: object;
  /** Its columns as kysely takes them. */
  readonly columns: object;
  /** The value of its primary key. */
  readonly key: unknown;
}

/** A model, as far as queries and triggers are typed by it. */
export interface TypedModel extends TableModel {
  readonly types?: ModelTypes;
}
