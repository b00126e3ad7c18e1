import type { SqlValue } from "../db/table.js";
import type { ColumnProfile } from "./column-profile.js";

export interface ExportColumn {
  /** As the file has it, and unique. */
  readonly name: string;
  readonly unit: string | undefined;
  readonly profile: ColumnProfile;
}

/** A result that has been read to its end. */
export interface ExportTable {
  readonly name: string;
  readonly columns: readonly ExportColumn[];
  readonly rowCount: number;
  readonly batches: AsyncIterable<SqlValue[][]>;
}

export interface EncodeOptions {
  readonly verbatim?: boolean | undefined;
  readonly bom?: boolean | undefined;
  /** Told where a file cannot hold a column as the database has it. */
  note(text: string): void;
}

export interface ExportFormat {
  /** Whether the format has a place for units other than the columns' names. */
  readonly holdsUnits?: boolean;
  readonly rowLimit?: { readonly most: number; readonly message: string };
  encode(table: ExportTable, options: EncodeOptions): AsyncIterable<string | Uint8Array>;
}

export const asText = (value: NonNullable<SqlValue>): string =>
  typeof value === "object" ? `0x${Buffer.from(value).toString("hex")}` : String(value);

export const textNote = ({ name }: ExportColumn, reason: string): string =>
  `The column "${name}" is written as text, because ${reason}.`;
