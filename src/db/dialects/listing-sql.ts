import type { Dialect } from "../database.js";

/** How a database spells what the dashboard's listings need. */
interface ListingSql {
  /** The whole number that a text starts with. Other text gives 0 or null, and no error. */
  leadingInteger(text: string): string;
  /** Terms for `order by` that put nulls last in either direction. */
  nullsLast(value: string, direction: "asc" | "desc"): string;
}

const nullsLast: ListingSql["nullsLast"] = (value, direction) => `${value} ${direction} nulls last`;

export const listingSql: Readonly<Record<Dialect["engine"], ListingSql>> = {
  sqlite: { leadingInteger: (text) => `cast(${text} as integer)`, nullsLast },
  postgresql: { leadingInteger: (text) => `cast(substring(${text} from '^[0-9]+') as bigint)`, nullsLast },
  mysql: {
    leadingInteger: (text) => `cast(${text} as signed)`,
    nullsLast: (value, direction) => `(${value}) is null, ${value} ${direction}`,
  },
};
