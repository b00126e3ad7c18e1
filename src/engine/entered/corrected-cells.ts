import { sameValue } from "../../db/keys.js";
import type { Row, SqlValue } from "../../db/table.js";
import type { Correction, Corrections } from "../store/corrections.js";
import type { RowKey } from "../store/owned-rows.js";

/**
 * What a rerun does to corrected cells. `keep` overwrites one only if the processor's own value for it has changed.
 * `learn` is for inputs that are known to be unchanged: whatever differs in a row edited under format 1 is a correction.
 */
export type CorrectionPolicy = "keep" | "overwrite" | "learn";

export interface EditedRow {
  readonly stored: Row;
  /** The processor's values now. */
  readonly fresh: Row;
  readonly corrections: Corrections;
  /** It was edited under format 1, in cells that are not known. */
  readonly hasFormerEdit: boolean;
  /** Values in columns that the processor did not fill before. */
  readonly entered: Row;
}

/** Which of a person's values stay in the cells that a rerun writes, and which have to make way. */
export function reviewCells(row: EditedRow, policy: CorrectionPolicy): { kept: Corrections; displaced: Corrections } {
  const [kept, displaced]: [[string, Correction][], [string, Correction][]] = [[], []];
  for (const [name, fresh] of Object.entries(row.fresh)) {
    const stored = row.stored[name] ?? null;
    const cell = correctionIn(row, name, policy);
    if (!cell || sameValue(cell.value, fresh)) continue;
    // A change of the column's type may have emptied the cell.
    const holds = cell.original !== undefined && sameValue(cell.original, fresh) && sameValue(stored, cell.value);
    (holds && policy !== "overwrite" ? kept : displaced).push([name, cell]);
  }
  return { kept: Object.fromEntries(kept), displaced: Object.fromEntries(displaced) };
}

function correctionIn(row: EditedRow, name: string, policy: CorrectionPolicy): Correction | undefined {
  const value = row.stored[name] ?? null;
  if (Object.hasOwn(row.entered, name)) return { original: null, value };
  if (Object.hasOwn(row.corrections, name)) return row.corrections[name];
  if (!row.hasFormerEdit) return undefined;
  return policy === "learn" ? { original: row.fresh[name] ?? null, value } : { value };
}

export function describeOverwrite(table: string, key: RowKey, displaced: Corrections, fresh: Row): string {
  const shown = (value: SqlValue | undefined): string =>
    typeof value === "string" ? JSON.stringify(value) : String(value);
  const cells = Object.entries(displaced).map(
    ([name, { value }]) => `${name} was ${shown(value)}, and is now ${shown(fresh[name])}`,
  );
  return `Overwrote row ${key} of "${table}", which had been edited by hand: ${cells.join("; ")}.`;
}
