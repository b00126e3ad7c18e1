import { parse, stringify } from "smol-toml";
import { canonical } from "../util/checksum.js";
import { overlaid, tableFilterKeys } from "./filter-file.js";
import { filterKeys, isSection } from "./sections.js";
import { isTable, type KeyPath, parseToml, type Table, type TomlDocument, without } from "./toml.js";
import { layoutOf } from "./toml-places.js";

/** The paths of a document's top-level values, and of the values in its top-level tables. */
const shallowPaths = (data: Table): string[][] =>
  Object.entries(data).flatMap(([name, value]) =>
    isTable(value) && Object.keys(value).length > 0 ? Object.keys(value).map((key) => [name, key]) : [[name]],
  );

function isFilter([name, key]: KeyPath): boolean {
  if (name === "GlobalFilter") return key !== undefined && key !== "new_only";
  return !isSection(String(name)) && filterKeys.includes(String(key));
}

function belongsInFilterFile([name, key]: KeyPath): boolean {
  return isSection(String(name))
    ? name === "new_only" || name === "GlobalFilter"
    : tableFilterKeys.includes(String(key));
}

const withoutEmptyTables = (data: Table): Table =>
  Object.fromEntries(Object.entries(data).filter(([, value]) => !isTable(value) || Object.keys(value).length > 0));

/** A filter file with a steering file's filters and new-only settings. Variables stay as they are written. */
export function extractFilters({ data }: TomlDocument): string {
  const others = shallowPaths(data).filter((path) => !belongsInFilterFile(path));
  return stringify(withoutEmptyTables(others.reduce(without, data)));
}

/** One filter file that does what these do in this order. */
export const mergeFilters = (documents: readonly TomlDocument[]): string => stringify(documents.reduce(overlaid).data);

/** A steering file without its filters. Comments and layout are kept unless a filter stands inside an inline table. */
export function dropFilters(text: string, file: string): { text: string; keptLayout: boolean } {
  const { data } = parseToml(text, file);
  const wanted = shallowPaths(data).filter(isFilter).reduce(without, data);
  let edited = "";
  let copied = 0;
  const lines = text.replace(/\r(?!\n)/g, "\n");
  for (const { start, end } of layoutOf(lines).statements.filter(({ path }) => isFilter(path))) {
    edited += lines.slice(copied, lines.lastIndexOf("\n", start) + 1);
    copied = end;
  }
  edited += lines.slice(copied);
  const left = parse(edited.replaceAll("\r\n", "\n"), { integersAsBigInt: "asNeeded" });
  const keptLayout = canonical(withoutEmptyTables(left)) === canonical(withoutEmptyTables(wanted));
  return { text: keptLayout ? edited : stringify(wanted), keptLayout };
}
