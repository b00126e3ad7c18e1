import { type JsonDialect, JsonParser } from "./json-parser.js";
import { maxTreeDepth, type Tree } from "./tree.js";

const python: JsonDialect = {
  maxDepth: maxTreeDepth,
  // The text is in memory already, and its reader has limited its size.
  maxValueLength: Number.POSITIVE_INFINITY,
  lenient: false,
  repeatedKey: "last wins",
  nan: Number.NaN,
  wholeNumber: BigInt,
};

/** Reads JSON as Python does. `JSON.parse` would lose the order of keys, long integers, and the `.0` of a float. */
export function parseJson(text: string, file: string): Tree {
  const parser = new JsonParser(file, [text], python);
  const tree = parser.value();
  parser.end();
  return tree;
}
