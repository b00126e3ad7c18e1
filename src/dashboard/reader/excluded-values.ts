// An excluded file has no row, so the values in its name are read from the name again.

import type { Database } from "../../db/database.js";
import type { Marks } from "../../engine/model/marks.js";
import type { FilenameParser } from "../../library/filename-parser.js";
import { projectPath } from "../../util/paths.js";
import type { SourceLayout } from "../source-layout.js";
import type { Runs } from "./run-listing.js";

/** Their names go into the SQL. */
const mostFiles = 1000;

async function parserOf(file: string): Promise<FilenameParser | undefined> {
  const { FilenameParser } = await import("../../library/filename-parser.js");
  try {
    return new FilenameParser(file);
  } catch {
    // The overview tells what is wrong with it.
    return undefined;
  }
}

/** The runs, with the excluded ones shown, filtered and sorted by the values in their names like the others. */
export async function withExcludedValues(db: Database, runs: Runs, source: SourceLayout, marks: Marks): Promise<Runs> {
  const paths = marks.paths.filter((path) => marks.of(path)?.exclude).slice(0, mostFiles);
  const parser = source.parserConfiguration && paths.length > 0 && (await parserOf(source.parserConfiguration));
  if (!parser) return runs;
  const files = paths.flatMap((path) => {
    const name = projectPath(source.folder, path);
    const parsed = parser.parse(name);
    return "values" in parsed ? { name, values: parsed.values } : [];
  });
  const { dialect } = db;
  const columns = runs.columns.map((column) => {
    const element = parser.elements.find(({ name }) => `${source.table}.${name}` === column.name);
    if (!element || files.length === 0) return column;
    const cases = files.map(
      ({ name, values }) => `when ${dialect.literal(name)} then ${dialect.literal(values[element.name] ?? null)}`,
    );
    const fromName = `case i.item ${cases.join(" ")} else ${column.sql} end`;
    return { ...column, sql: `(case when i.state = 'excluded' then ${fromName} else ${column.sql} end)` };
  });
  return { ...runs, columns };
}
