import type { Database } from "./database.js";
import type { Row, TableDefinition } from "./table.js";

/** What processors and the engine need of a model. `Read` is a stored row and `Write` a new one. */
export interface TableModel<Read = object, Write = never> {
  /** The model's name, such as `InputFile`. */
  readonly name: string;
  readonly table: TableDefinition;
  /** Creates or extends the table, those that it refers to, and their triggers and standard rows. */
  ensure(database: Database): Promise<void>;
  decode(row: Row): Read;
  /** Checks the values and converts them for storing; defaults are filled in, checksums are not. */
  encode(values: Write): Row;
}

export type RowOf<M> = M extends { decode(row: Row): infer Read } ? Read : Row;
export type NewRowOf<M> = M extends { encode(values: infer Write): Row } ? Write : never;
