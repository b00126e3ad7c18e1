const missingWords = new Set(
  (
    "NA na N/A n/a N.A. n.a. NaN nan NAN -nan -NaN +nan -nan(ind) NaT <NA> null NULL Null None nil \\N . ? - -- --- ---- – — " +
    "#N/A #NV #DIV/0! #VALUE! #NUM! #REF! #NAME? #NULL! 1.#QNAN -1.#QNAN 1.#IND -1.#IND 1.#QNAN0 -1.#IND00 " +
    "????? Undetermined UNDETERMINED n.d. N.D."
  ).split(" "),
)
  .add("No Ct")
  .add("No Cq");

/** Whether a text is one of the usual ways to write that there is no value. */
export const isMissingWord = (text: string): boolean => text.length <= 12 && missingWords.has(text);

export function readBoolean(text: string): 0 | 1 | undefined {
  if (text.length !== 4 && text.length !== 5) return undefined;
  const word = text.toLowerCase();
  return word === "true" ? 1 : word === "false" ? 0 : undefined;
}

/** What starts a comment line, with the spaces after it. */
export const commentMark = /^(?:#+|%+|!|;+|\/\/+)\s*/;

/** A line drawn under a header or around a table, or the fence of a block of code. */
export const isRule = (line: string): boolean =>
  /^(?:```\w*|[-=_*~+|:,;\s]*[-=_*~]{5}[-=_*~+|:,;\s]*)$/.test(line.slice(0, 200));
