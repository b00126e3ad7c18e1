import type { ReadOptions } from "../../src/formats/table/options.js";
import { read } from "./read.js";

export const lines = (count: number, line: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => `${line(index)}\n`).join("");

/** Tables as one line each: `t,u | 0,1.5 | 1,2.5`, with text in quotes. */
export function brief(content: string, options: ReadOptions = {}) {
  const { names, rows } = read(content, options);
  return [names.join(), ...rows.map((row) => JSON.stringify(row).slice(1, -1))].join(" | ");
}
