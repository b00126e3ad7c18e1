/** Like `JSON.stringify`, with each bigint as a text of its digits. */
export const toJson = (value: unknown): string =>
  JSON.stringify(value, (_, field) => (typeof field === "bigint" ? String(field) : field));
