import type { Lab } from "../support/lab.js";

export const steering = (keys = "") => `processors_to_run = ["Importer", "TableReader"]
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
${keys}
`;

export const select = (columns: string, table = "reading") =>
  `select filename, ${columns} from ${table} r join input_file f on f.id = r.input_file_id order by 1, row_index`;
export const problems = async (lab: Lab) =>
  (await lab.status()).problems.map(({ item, message }: Record<string, string>) => [item, message]);
