import { csvLines } from "../dashboard/csv.js";
import type { ExportFormat } from "./format.js";

export const csv: ExportFormat = {
  async *encode({ columns, batches }, { verbatim, bom }) {
    yield `${bom ? "\ufeff" : ""}${csvLines([columns.map(({ name }) => name)], verbatim)}`;
    for await (const rows of batches) yield csvLines(rows, verbatim);
  },
};
