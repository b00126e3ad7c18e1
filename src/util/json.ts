/** Like `JSON.stringify`, with each bigint as a text of its digits. */
export const toJson = (value: unknown): string =>
  JSON.stringify(value, (_, field) => (typeof field === "bigint" ? String(field) : field));

/** Stands before the digits of an integer while it travels through JSON as text. No data holds it by chance. */
export const integerMark: string = `integer ${Math.random().toString(36).slice(2)} `;
const markedInteger = new RegExp(`"${integerMark}(-?\\d+)"`, "g");

/** Like `JSON.stringify`, with each bigint as a number that has all its digits. */
export const toExactJson = (value: unknown): string =>
  JSON.stringify(value, (_, field) => (typeof field === "bigint" ? integerMark + field : field))?.replace(
    markedInteger,
    "$1",
  );
