import type { TableDefinition } from "./table.js";

/** A table's rows are cut into stretches by their ids, so that a change names little to read again. */
export const stretchLength = 1024;
/** Ids from here on, and those below zero, fall outside the stretches. */
export const idLimit = 2 ** 40;

/** The primary key, if it is one column of whole numbers. */
export function idColumnOf({ primaryKey, columns }: TableDefinition): string | undefined {
  const [id] = primaryKey;
  return primaryKey.length === 1 && columns.find(({ name }) => name === id)?.kind === "integer" ? id : undefined;
}

export const stretchOf = (id: number): number => Math.floor(Math.min(Math.max(id || 0, 0), idLimit) / stretchLength);

/** SQL for the first id of a row's stretch. */
export const stretchStart = (quotedId: string): string => `${quotedId} - ${quotedId} % ${stretchLength}`;
