import type { ColumnDefinition, Row } from "../table.js";

/** File names as one text: joined by `;` as Python MAFw does, or a JSON array where that would be ambiguous. */
export function joinFileList(names: readonly string[]): string {
  const ambiguous = names.some((name) => name.includes(";")) || names[0]?.startsWith('["');
  return ambiguous ? JSON.stringify(names) : names.join(";");
}

export function splitFileList(text: string): string[] {
  if (text.startsWith('["')) {
    try {
      return (JSON.parse(text) as unknown[]).map(String);
    } catch {
      // A first name that merely starts like JSON.
    }
  }
  return text.split(";").filter((name) => name !== "");
}

/** The names that a stored row has in one of its file columns. */
export function namesInColumn(row: Row, { name, file }: ColumnDefinition): string[] {
  const text = row[name];
  if (typeof text !== "string" || text === "") return [];
  return file?.list ? splitFileList(text) : [text];
}
