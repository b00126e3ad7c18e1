import type { Dialect } from "../database.js";

/** SQL for the whole number that a text starts with. Other text gives 0 or null, and no error. */
export const leadingInteger: Readonly<Record<Dialect["engine"], (text: string) => string>> = {
  sqlite: (text) => `cast(${text} as integer)`,
  postgresql: (text) => `cast(substring(${text} from '^[0-9]+') as bigint)`,
  mysql: (text) => `cast(${text} as signed)`,
};
