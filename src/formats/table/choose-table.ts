import { UserError } from "../../util/errors.js";
import type { FileTables } from "./file-tables.js";
import type { FoundTable } from "./table-body.js";

const maxListed = 20;

/** The table to read from a file. */
export function chooseTable(tables: FileTables, file: string): FoundTable {
  const main = tables.main();
  if (main) return main.find();
  const names = tables.list().map(({ name }) => JSON.stringify(name));
  if (names.length === 0) throw new UserError({ message: "The file holds no table.", at: { file } });
  const more = names.length > maxListed ? ` and ${names.length - maxListed} more` : "";
  const message = `The file holds several tables: ${names.slice(0, maxListed).join(", ")}${more}.`;
  throw new UserError({ message, at: { file } });
}
